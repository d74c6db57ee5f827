"""wQFM-TREE: divide and conquer by bipartitions, straight from the gene trees."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="wqfm",
    title="wQFM-TREE",
    purpose="wQFM-TREE: a second opinion, by another criterion",
    paper=(
        "Rafi, Rumi, Hakim and others (2025). wQFM-TREE: highly accurate and scalable quartet-based "
        "species tree inference from gene trees. Bioinformatics Advances 5, vbaf053. "
        "doi:10.1093/bioadv/vbaf053"
    ),
    options=frozenset({"outgroup"}),
    sampling="Where genes are many, the first bipartitions come from a random sample; all genes score them.",
)
