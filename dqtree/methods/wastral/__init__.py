"""Weighted ASTRAL, searched by sweeps."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="wastral",
    title="weighted ASTRAL",
    purpose="weighted ASTRAL: the fastest; trusts weak gene branches less",
    paper=(
        "Zhang and Mirarab (2022). Weighting by gene tree uncertainty improves accuracy of quartet-based "
        "species trees. Molecular Biology and Evolution 39, msac215. doi:10.1093/molbev/msac215"
    ),
    options=frozenset(
        {"outgroup", "weighting", "default_support", "constraint", "guide", "effort", "checkpoint"}
    ),
    weighting="auto",
    sampling=(
        "Where genes are many, this search proposes trees from random samples of them; all genes decide "
        "among those trees, and give the score and the supports."
    ),
)
