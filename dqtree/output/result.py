"""What `infer` and `score` return."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from dqtree.output.branch import Branch
from dqtree.output.layout import Node
from dqtree.output.newick import as_newick, as_nexus
from dqtree.output.table import Record, branch_record
from dqtree.storage.arrays import Floats


@dataclass(frozen=True)
class Result:
    """A species tree with its score and its branches' values."""

    score: float  # the weight of the quartets shared with the genes; an exact int when unweighted
    normalized_score: float  # as a share of all resolved gene quartets
    taxa: int
    genes: int
    method: str | None  # None for a given tree
    weighting: str
    support_range: tuple[float, float] | None  # None where supports do not weigh
    warnings: tuple[str, ...]
    branches: tuple[Branch, ...] = field(repr=False)
    distances: Floats | None = field(repr=False, compare=False)  # of a distance method, by `names`
    _nodes: tuple[Node, ...] = field(repr=False)
    _annotate: str = field(repr=False)
    _provenance: Mapping[str, Any] = field(repr=False, compare=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The taxa, sorted."""
        return tuple(sorted(node.name for node in self._nodes if not node.children))

    @property
    def newick(self) -> str:
        return as_newick(self._nodes, self._annotate)

    @property
    def nexus(self) -> str:
        return as_nexus(self._nodes, self._annotate)

    def records(self) -> list[Record]:
        """One row for each inner branch, as `pandas.DataFrame` takes them."""
        return [branch_record(branch) for branch in self.branches]

    def report(self) -> dict[str, Any]:
        """The figures of the run and how it was made, ready for JSON."""
        return {
            "score": self.score,
            "normalized_score": self.normalized_score,
            "taxa": self.taxa,
            "genes": self.genes,
            "method": self.method,
            "weighting": self.weighting,
            "support_range": self.support_range and list(self.support_range),
            "warnings": list(self.warnings),
            "newick": self.newick,
            **self._provenance,
        }
