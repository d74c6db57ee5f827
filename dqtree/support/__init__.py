"""What the genes say about a given species tree: its score, and its branches."""
