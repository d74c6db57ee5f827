"""Quartet distance consensus."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="qdc",
    title="quartet distance consensus",
    purpose="distances from each quartet's majority, also for networks",
    paper=(
        "Rhodes (2020). Topological metrizations of trees, and new quartet methods of tree inference. "
        "IEEE/ACM Transactions on Computational Biology and Bioinformatics 17, 2107-2118. "
        "doi:10.1109/TCBB.2019.2917204"
    ),
    options=frozenset({"outgroup", "distances"}),
)
