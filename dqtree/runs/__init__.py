"""The steps that every run shares, from options to genes and from a tree to a result."""
