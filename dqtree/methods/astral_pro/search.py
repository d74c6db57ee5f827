"""The kernels count a family's quartets themselves, so the search is the default's."""

from dqtree.methods.wastral.search import search

__all__ = ["search"]
