"""ASTRAL-III: the best tree within a set X of bipartitions."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="astral3",
    title="ASTRAL-III",
    purpose="ASTRAL-III: every gene counts alike",
    paper=(
        "Zhang, Rabiee, Sayyari and Mirarab (2018). ASTRAL-III: polynomial time species tree reconstruction "
        "from partially resolved gene trees. BMC Bioinformatics."
    ),
    options=frozenset({"outgroup", "weighting", "default_support", "guide", "exact"}),
)
