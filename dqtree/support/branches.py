"""The support and length of each branch of a species tree."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from dqtree.genes.gene_set import GeneSet
from dqtree.support.frequencies import frequencies
from dqtree.support.posterior import Triple, coalescent_length, posteriors
from dqtree.trees.tree import Sides, Tree


@dataclass(frozen=True)
class Evidence:
    """What the genes say of each branch, which is named by the clade below it."""

    yule_rate: float
    groups: dict[int, Sides] = field(default_factory=dict)  # (A, B, C, D) round an inner branch AB|CD
    frequencies: dict[int, Triple] = field(default_factory=dict)  # of AB|CD, AC|BD and AD|BC
    lengths: dict[int, float] = field(default_factory=dict)  # also above species of several individuals
    at_root: dict[int, float] = field(default_factory=dict)  # above each side of a root that a method found
    bootstrap: dict[int, float] = field(default_factory=dict)

    @cached_property
    def posteriors(self) -> dict[int, Triple]:
        return dict(
            zip(self.frequencies, posteriors(list(self.frequencies.values()), self.yule_rate), strict=True)
        )

    def with_lengths(self, lengths: dict[int, float], tree: Tree, root_side: int | None) -> "Evidence":
        """With a method's own lengths, by either side of each branch, in place of ours."""
        inner = {c: lengths.get(c, 0.0) + lengths.get(tree.taxa ^ c, 0.0) for c in self.groups}
        halves = (root_side, tree.taxa ^ root_side) if root_side else ()
        at_root = {side: lengths[side] for side in halves if side in lengths}
        return replace(self, lengths=self.lengths | inner, at_root=at_root)


def gather_evidence(genes: GeneSet, tree: Tree, yule_rate: float) -> Evidence:
    """A branch that touches a polytomy has no four groups round it, and gets nothing."""
    inner, terminal = quadripartitions(tree, genes.individuals.tolist())
    rows = frequencies(genes, [*inner.values(), *terminal.values()]).tolist()
    found = {clade: (f1, f2, f3) for clade, (f1, f2, f3) in zip([*inner, *terminal], rows, strict=True)}
    lengths = {
        clade: coalescent_length(f, yule_rate) for clade, f in found.items() if clade in inner or sum(f)
    }
    return Evidence(yule_rate, inner, {clade: found[clade] for clade in inner}, lengths)


def quadripartitions(tree: Tree, individuals: list[int]) -> tuple[dict[int, Sides], dict[int, Sides]]:
    """Round the inner branches, and round those of species with several individuals."""
    inner, terminal = {}, {}
    for parent in tree.downwards():
        sides = tree.sides(parent)
        if len(sides) > 3:
            continue
        for position, side in enumerate(sides):
            others = sides[:position] + sides[position + 1 :]
            if position < 2 and len(tree.splits.get(side, ())) == 2:
                inner[side] = (*tree.splits[side], *others)
            elif side.bit_count() == 1 and individuals[side.bit_length() - 1] > 1:
                terminal[side if position < 2 else parent] = (*others, side, side)
    return inner, terminal
