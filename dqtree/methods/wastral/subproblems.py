"""Solve regions of a large tree side by side, each on its own part of the gene trees."""

import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dqtree.kernels.cut import DROPPED, cut
from dqtree.kernels.genes import Genes, joined
from dqtree.methods.genes import GeneSet
from dqtree.methods.sums import QuartetSums
from dqtree.methods.wastral.problem import Problem
from dqtree.methods.wastral.rounds import Rounds
from dqtree.storage.arrays import Ints
from dqtree.trees.regions import Region
from dqtree.trees.tree import Tree


class Subproblem(NamedTuple):
    unit_of: Ints
    start: Tree  # on the units; a tree with polytomies only names them
    constraint: Genes | None
    seed: int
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
    regions = sorted((r for r in regions if len(r.units) > 3), key=lambda r: -len(r.units))  # long jobs first
    jobs = [
        Subproblem(_unit_of(r.units, genes.taxa), r.as_tree(tree), constraint, rng.getrandbits(64), rounds)
        for r in regions
    ]
    splits = dict(tree.splits)
    for region, job, solution in zip(regions, jobs, genes.solve(_extract, _solve, jobs), strict=True):
        if solution != job.start:
            for clade in region.clades:
                del splits[clade]
            splits |= Tree.from_nodes(tree.taxa, solution.expanded(region.units)).splits
    return Tree(tree.taxa, splits)


def _unit_of(units: Sequence[int], taxa: int) -> Ints:
    unit_of = np.full(taxa, DROPPED, np.int32)
    for number, unit in enumerate(units):
        if unit.bit_count() == 1:
            unit_of[unit.bit_length() - 1] = number
        else:
            packed = np.frombuffer(unit.to_bytes((taxa + 7) // 8, "little"), np.uint8)
            unit_of[np.unpackbits(packed, count=taxa, bitorder="little").view(bool)] = number
    return unit_of


def _extract(genes: Genes, job: Subproblem) -> Genes:
    return cut(genes, job.unit_of)[0]


def _solve(parts: list[Genes], job: Subproblem) -> Tree:
    units, rng = job.start.taxa.bit_count(), random.Random(job.seed)
    constraint = job.constraint and QuartetSums.of(_extract(job.constraint, job), units)
    rounds = Rounds(Problem(QuartetSums.of(joined(parts), units), constraint))
    is_resolved = len(job.start.splits) == units - 2
    if is_resolved:
        rounds.restore([job.start])
    has_gained = rounds.play(rng, job.rounds)
    assert rounds.best is not None
    return rounds.best if has_gained or not is_resolved else job.start
