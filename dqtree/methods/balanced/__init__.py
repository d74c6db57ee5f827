"""Balanced quartets: weighted ASTRAL's tree, refined by votes in which large clades count no more."""

from dqtree.methods import wastral
from dqtree.methods.catalogue import Method

METHOD = Method(
    name="balanced",
    title="weighted ASTRAL followed by interchanges on balanced quartets, an unpublished method of dqtree",
    purpose="refines wastral's tree; most accurate in our tests, unpublished",
    paper=wastral.METHOD.paper,
    options=wastral.METHOD.options,
    weighting="auto",
    sampling=wastral.METHOD.sampling,
)
