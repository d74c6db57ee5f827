"""Weighted quartet distance consensus."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="wqdc",
    title="weighted quartet distance consensus",
    purpose="such distances in coalescent units",
    paper=(
        "Yourdkhani and Rhodes (2020). Inferring metric trees from weighted quartets via an intertaxon "
        "distance."
    ),
    options=frozenset({"outgroup", "distances", "recursive"}),
)
