"""Solve regions of a large tree side by side, each on its own part of the gene trees."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dqtree.kernels.cut import DROPPED, cut
from dqtree.kernels.genes import Genes, joined
from dqtree.kernels.order import in_fast_order
from dqtree.methods.genes import GeneSet
from dqtree.methods.sums import QuartetSums
from dqtree.methods.wastral.problem import Problem
from dqtree.methods.wastral.rounds import Rounds
from dqtree.storage.arrays import Ints
from dqtree.trees.regions import Region
from dqtree.trees.tree import Tree


class Subproblem(NamedTuple):
    unit_of: Ints  # by the units of its bundle
    start: Tree  # on its own units; a tree with polytomies only names them
    seed: int


class Bundle(NamedTuple):
    """Neighbouring subproblems. Cutting the genes for the bundle first spares each a pass over all taxa."""

    unit_of: Ints
    subproblems: list[Subproblem]
    constraint: Genes | None
    rounds: int


def solve_regions(
    genes: GeneSet,
    tree: Tree,
    regions: Sequence[Region],
    constraint: Genes | None,
    rng: random.Random,
    rounds: int,
) -> Tree:
    """The tree with these regions resolved, or rearranged for the better."""
    position = {clade: number for number, clade in enumerate(tree.downwards())}
    regions = sorted((r for r in regions if len(r.units) > 3), key=lambda r: position[r.clades[-1]])
    size = max(1, math.isqrt(genes.taxa * len(regions) // (4 * sum(len(r.units) for r in regions) + 1)))
    groups = [regions[start : start + size] for start in range(0, len(regions), size)]
    groups.sort(key=lambda group: -sum(len(region.units) ** 2 for region in group))  # long jobs first
    bundles = [Bundle(*_subproblems(tree, group, genes.taxa, rng), constraint, rounds) for group in groups]
    splits = dict(tree.splits)
    for group, solutions in zip(groups, genes.solve(_extract, _solve_bundle, bundles), strict=True):
        for region, solution in zip(group, solutions, strict=True):
            if solution is not None:
                for clade in region.clades:
                    del splits[clade]
                splits |= Tree.from_nodes(tree.taxa, solution.expanded(region.units)).splits
    return Tree(tree.taxa, splits)


def _subproblems(
    tree: Tree, regions: list[Region], taxa: int, rng: random.Random
) -> tuple[Ints, list[Subproblem]]:
    maps = [_unit_of(region.units, taxa) for region in regions]
    common = np.zeros(taxa, np.int64)
    for unit_of in maps:
        _, examples, common = np.unique(
            common * (taxa + 1) + unit_of + 1, return_index=True, return_inverse=True
        )
    common[np.max(maps, axis=0) == DROPPED] = DROPPED
    pairs = zip(maps, regions, strict=True)
    return common, [
        Subproblem(unit_of[examples], r.as_tree(tree), rng.getrandbits(64)) for unit_of, r in pairs
    ]


def _unit_of(units: Sequence[int], taxa: int) -> Ints:
    unit_of = np.full(taxa, DROPPED, np.int32)
    for number, unit in enumerate(units):
        if unit.bit_count() == 1:
            unit_of[unit.bit_length() - 1] = number
        else:
            packed = np.frombuffer(unit.to_bytes((taxa + 7) // 8, "little"), np.uint8)
            unit_of[np.unpackbits(packed, count=taxa, bitorder="little").view(bool)] = number
    return unit_of


def _extract(genes: Genes, bundle: Bundle) -> Genes:
    return cut(genes, bundle.unit_of)[0]


def _solve_bundle(parts: list[Genes], bundle: Bundle) -> list[Tree | None]:
    genes, constraint = joined(parts), bundle.constraint and _extract(bundle.constraint, bundle)
    return [_solve(genes, constraint, subproblem, bundle.rounds) for subproblem in bundle.subproblems]


def _solve(genes: Genes, constraint: Genes | None, subproblem: Subproblem, count: int) -> Tree | None:
    """None if the start is as good as any tree found."""
    unit_of, start, seed = subproblem
    units = start.taxa.bit_count()

    def sums(genes: Genes) -> QuartetSums:
        return QuartetSums.of(in_fast_order(cut(genes, unit_of)[0]), units)

    rounds = Rounds(Problem(sums(genes), constraint and sums(constraint)))
    is_resolved = len(start.splits) == units - 2
    if is_resolved:
        rounds.restore([start])
    has_gained = rounds.play(random.Random(seed), count)
    return rounds.best if has_gained or not is_resolved else None
