"""Summaries of the gene trees that any method may use: similarity, bipartitions and their consensus."""
