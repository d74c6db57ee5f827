"""ASTRAL-Pro: the search of weighted ASTRAL, on rooted and tagged gene families."""

from dqtree.methods import wastral
from dqtree.methods.catalogue import Method

METHOD = Method(
    name="astral-pro",
    title="ASTRAL-Pro",
    purpose="for gene families, which hold several copies of a species",
    paper=(
        "Zhang, Scornavacca, Molloy and Mirarab (2020). ASTRAL-Pro: quartet-based species-tree inference "
        "despite paralogy. Molecular Biology and Evolution 37, 3292-3307. doi:10.1093/molbev/msaa139"
    ),
    options=frozenset({"outgroup", "constraint", "guide", "effort", "checkpoint", "tagged"}),
    reads_families=True,
    sampling=wastral.METHOD.sampling,
)
