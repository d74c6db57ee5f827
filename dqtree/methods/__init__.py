"""The ways to find a species tree. Each asks the engine for sums and returns a Tree."""
