"""One inner branch of a species tree, with its support."""

import math
from dataclasses import dataclass, field

from dqtree.support.branches import Evidence
from dqtree.support.concordance import Concordance
from dqtree.support.posterior import Triple, polytomy_p_value
from dqtree.trees.tree import Sides, Tree


@dataclass(frozen=True)
class Branch:
    """A branch that parts the groups A and B from C and D.

    Each triple is for the topologies AB|CD (the tree's own), AC|BD and AD|BC. A and B are the
    children of its node as the tree is written, C is that node's sibling, and D is the rest.

    Attributes:
        id: Its number in tables and in NEXUS.
        length: In the result's `length_unit`.
        f: How many genes' worth of quartets show each topology.
        q: The same as shares.
        pp: The local posterior probabilities.
        effective_genes: The sum of `f`.
        polytomy_p: Small where the three frequencies plainly differ.
        bootstrap: The share of the replicates that have this branch, or None.
        genes_in_favour: How many genes favour each topology. None in reports of dqtree 0.1.
        is_refined: With a balanced method, whether its votes brought the branch in.
        is_undecided: Whether a tree of the same score lacks it. None in reports from before dqtree 0.3.
        concordance: With `annotate="concordance"`, a named tuple of gCF, gDF1, gDF2, gDFP and gN.

    Example:
        >>> branch = dqtree.infer("examples/genes.nwk").branch(["Cat", "Dog"])
        >>> round(branch.q[0], 2), round(branch.pp[0], 2)
        (0.87, 1.0)
    """

    id: int
    length: float
    f: Triple
    q: Triple
    pp: Triple
    effective_genes: float
    polytomy_p: float
    bootstrap: float | None
    _sides: Sides = field(repr=False)
    _tree: Tree = field(repr=False, compare=False)
    _names: tuple[str, ...] = field(repr=False)
    genes_in_favour: Triple | None = field(default=None, repr=False)
    is_refined: bool | None = field(default=None, repr=False)
    _quartets: int = field(default=0, repr=False)  # the ways to choose a leaf from each group
    is_undecided: bool | None = field(default=None, repr=False)
    concordance: Concordance | None = field(default=None, repr=False)

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """The names in A, B, C and D."""
        return tuple(tuple(self._names[taxon] for taxon in self._tree.members(side)) for side in self._sides)


def make_branch(
    number: int,
    tree: Tree,
    clade: int,
    groups: Sides,
    evidence: Evidence,
    names: tuple[str, ...],
    quartets: int,
) -> Branch:
    """Return a clade's branch, with the evidence's four `groups` in this order as A, B, C and D."""
    found = evidence.frequencies[clade]
    n, all_pp = math.fsum(found), evidence.posteriors[clade]
    i, j, k = topology_order(evidence.groups[clade], groups)
    f, pp = (found[i], found[j], found[k]), (all_pp[i], all_pp[j], all_pp[k])
    q = (f[0] / n, f[1] / n, f[2] / n) if n else (1 / 3, 1 / 3, 1 / 3)
    length, bootstrap = evidence.lengths[clade], evidence.bootstrap.get(clade)
    genes = evidence.in_favour.get(clade)
    more = genes and (genes[i], genes[j], genes[k]), evidence.is_refined.get(clade), quartets
    values = number, length, f, q, pp, n, polytomy_p_value(found), bootstrap, groups, tree, names, *more
    counts = evidence.concordance.get(clade)
    concordance = Concordance.of(counts[i], counts[j], counts[k], counts[3]) if counts else None
    return Branch(*values, is_undecided=evidence.is_undecided.get(clade), concordance=concordance)


def known_factors(branch: Branch) -> dict[str, float]:
    """Return those of a branch's gene concordance factors that it has, by name."""
    factors = branch.concordance._asdict() if branch.concordance else {}
    return {name: value for name, value in factors.items() if value is not None}


def topology_order(old: Sides, new: Sides) -> list[int]:
    """Return where each topology of the groups in their new order stands among those of the old one."""
    # Among 0 to 3, two pairs make one topology just if they have the same exclusive or.
    a, *others = map(old.index, new)
    return [(a ^ other) - 1 for other in others]
