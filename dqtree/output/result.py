"""What `infer` and `score` return."""

import html
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from dqtree.base.arrays import Floats
from dqtree.base.errors import InputError
from dqtree.output import saved
from dqtree.output.branch import Branch
from dqtree.output.layout import Findings, Node, lay_out
from dqtree.output.newick import as_newick, as_nexus, as_topology, number
from dqtree.output.plot import draw
from dqtree.output.table import Record, branch_records
from dqtree.output.web_page import as_html
from dqtree.storage.text.decoding import read_chunks
from dqtree.storage.text.sources import Location, file_source
from dqtree.support.bootstrap import Replicate, greedy_consensus
from dqtree.support.gene_agreement import GeneAgreement

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURES = ("score", "normalized_score", "taxa", "genes", "method", "weighting")
_PROVENANCE = ("version", "arguments", "input_digest", "seconds", "engine")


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
    _findings: Findings = field(repr=False)
    _annotate: str = field(repr=False)
    _provenance: Mapping[str, Any] = field(repr=False, compare=False)
    _agreements: tuple[GeneAgreement, ...] | None = field(default=None, repr=False, compare=False)
    distances: Floats | None = field(default=None, repr=False, compare=False)  # of a distance method
    _replicates: tuple[Replicate, ...] = field(default=(), repr=False, compare=False)

    @property
    def names(self) -> tuple[str, ...]:
        """The taxa, sorted, as in `distances`."""
        return tuple(sorted(node.name for node in self._laid_out[0] if not node.children))

    @property
    def length_unit(self) -> str:
        """Of the branch lengths: "coalescent" or "substitutions"."""
        return self._findings.evidence.length_unit

    @property
    def branches(self) -> tuple[Branch, ...]:
        return tuple(self._laid_out[1])

    @property
    def newick(self) -> str:
        return as_newick(self._laid_out[0], self._annotate)

    @property
    def nexus(self) -> str:
        return as_nexus([self._laid_out[0]], self._annotate, self.length_unit)

    @property
    def html(self) -> str:
        """One page that needs no network."""
        return as_html(self._laid_out[0], self._findings, self._summary())

    def figure(self) -> "Figure":
        """The tree as a matplotlib figure."""
        return draw(self._laid_out[0], self.length_unit)

    def records(self, compact: bool = False) -> list[Record]:
        """One row for each inner branch, as `pandas.DataFrame` takes them.

        With `compact`, a group is given by its first taxon and its size, and not by all its taxa.
        """
        return list(self.iter_records(compact))

    def iter_records(self, compact: bool = False) -> Iterator[Record]:
        """The rows of `records` one by one, for trees whose full table is too large for memory."""
        return branch_records(self.branches, self.length_unit, compact)

    def gene_records(self) -> list[Record]:
        """One row for each gene, with its agreement with the tree."""
        if self._agreements is None:
            raise InputError("this result has no table of genes; ask for it with gene_table=True")
        return [{"gene": n, **gene.columns()} for n, gene in enumerate(self._agreements, 1)]

    def report(self) -> dict[str, Any]:
        """The figures of the run and how it was made, ready for JSON and for `load_result`."""
        return {**self._summary(), "newick": self.newick, "saved": saved.save(self._findings, self._annotate)}

    def _as_astral_writes(self, labels: str) -> "Result":
        return replace(self, _annotate=labels, _findings=self._findings._replace(astral_order=True))

    def _bootstrap_as_astral_writes(self) -> str:
        """The replicates' trees, their greedy consensus and the tree of all genes, with shares in percent."""
        consensus, shares = greedy_consensus(self._replicates)
        labels = [number(100 * shares[clade]) for clade in reversed(list(consensus.downwards()))]
        trees = [as_topology(nodes, self._findings.names) for nodes in self._replicates]
        trees += [as_topology(consensus.to_postfix(), self._findings.names, labels), self.newick]
        return "".join(f"{tree}\n" for tree in trees)

    def _summary(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in _FIGURES},
            "support_range": self.support_range and list(self.support_range),
            "length_unit": self.length_unit,
            "warnings": list(self.warnings),
            **self._provenance,
        }

    @cached_property
    def _laid_out(self) -> tuple[list[Node], list[Branch]]:
        return lay_out(self._findings)

    def _repr_html_(self) -> str:
        style = "width:100%;height:620px;border:1px solid #ccc"
        return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'


def load_result(report: Location) -> Result:
    """The result in a file written by --report, or from `Result.report()` as JSON."""
    source = file_source(report)
    try:
        content = json.loads(b"".join(read_chunks(source)))
        findings, annotate = saved.load(content["saved"], source.name)
        return Result(
            **{name: content[name] for name in _FIGURES},
            support_range=content["support_range"] and tuple(content["support_range"]),
            warnings=tuple(content["warnings"]),
            _findings=findings,
            _annotate=annotate,
            _provenance={name: content[name] for name in _PROVENANCE},
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{source.name}: this is not a whole report of dqtree") from None
