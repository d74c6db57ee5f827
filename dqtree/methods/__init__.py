"""One folder for each way to find a species tree. Each asks for sums, and returns a tree."""
