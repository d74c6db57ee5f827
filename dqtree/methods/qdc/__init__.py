"""Quartet distance consensus."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="qdc",
    title="quartet distance consensus",
    purpose="distances from each quartet's majority, also for networks",
    paper="Rhodes (2019). Topological metrizations of trees, and new quartet methods of tree inference.",
    options=frozenset({"outgroup", "distances"}),
)
