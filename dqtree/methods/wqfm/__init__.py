"""wQFM-TREE: divide and conquer by bipartitions, straight from the gene trees."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="wqfm",
    title="wQFM-TREE",
    purpose="wQFM-TREE: a second opinion, which splits the taxa again and again",
    paper=(
        "Rafi, Rumi, Hakim and others. wQFM-TREE: highly accurate and scalable quartet-based species tree "
        "inference from gene trees."
    ),
    options=frozenset({"outgroup"}),
)
