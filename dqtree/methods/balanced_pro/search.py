"""The kernels count a family's quartets themselves, so the search is that of `balanced`."""

from dqtree.methods.balanced.search import search

__all__ = ["search"]
