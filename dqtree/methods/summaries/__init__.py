"""Summaries of the genes that several methods use: similarity, bipartitions, quartet counts, distances."""
