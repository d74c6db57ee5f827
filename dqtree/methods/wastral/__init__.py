"""Weighted ASTRAL, searched by sweeps."""

from dqtree.methods.catalogue import Method

METHOD = Method(
    name="wastral",
    title="weighted ASTRAL",
    purpose="weighted ASTRAL: the fastest, and trusts weak gene branches less",
    paper=(
        "Zhang and Mirarab (2022). Weighting by gene tree uncertainty improves accuracy of quartet-based "
        "species trees. Molecular Biology and Evolution."
    ),
    options=frozenset(
        {"outgroup", "weighting", "default_support", "constraint", "guide", "effort", "checkpoint"}
    ),
    weighting="auto",
)
