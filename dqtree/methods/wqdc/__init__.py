"""Weighted quartet distance consensus."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="wqdc",
    title="weighted quartet distance consensus",
    purpose="as qdc, with distances and lengths in coalescent units",
    paper=(
        "Yourdkhani and Rhodes (2020). Inferring metric trees from weighted quartets via an intertaxon "
        "distance. Bulletin of Mathematical Biology 82, 97. doi:10.1007/s11538-020-00773-4"
    ),
    options=frozenset({"outgroup", "distances", "recursive"}),
)
