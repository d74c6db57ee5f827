"""Solve regions of a large tree side by side, each on its own part of the gene trees."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dqtree.base.arrays import Ints
from dqtree.genes.gene_set import GeneSet
from dqtree.genes.sums import QuartetSums
from dqtree.kernels.cut import DROPPED, cut
from dqtree.kernels.genes import Genes, joined
from dqtree.kernels.order import in_fast_order
from dqtree.methods.wastral.problem import Problem
from dqtree.methods.wastral.rounds import Rounds
from dqtree.trees.regions import Region
from dqtree.trees.tree import Tree

_MOST_BATCHES = 3
_LARGE_UNITS = 128  # from here on each round is a job of its own, so that few regions fill all cores


class RegionJob(NamedTuple):
    unit_of: Ints  # by the units of its bundle
    start: Tree  # on its own units; a tree with polytomies only names them
    seed: int


class Bundle(NamedTuple):
    """Neighbouring jobs. Cutting the genes for the bundle first spares each a pass over all taxa."""

    unit_of: Ints
    jobs: list[RegionJob]
    constraint: Genes | None
    rounds: range


class Solution(NamedTuple):
    weight: float
    tree: Tree


def solve_regions(
    genes: GeneSet,
    tree: Tree,
    regions: Sequence[Region],
    constraint: Genes | None,
    rng: random.Random,
    rounds: int,
) -> Tree:
    """The tree with these regions resolved, or rearranged for the better."""
    jobs: list[tuple[list[Region], Bundle]] = []
    for group in _groups(tree, [region for region in regions if len(region.units) > 3], genes.taxa):
        bundle = Bundle(*_region_jobs(tree, group, genes.taxa, rng), constraint, range(rounds))
        if max(len(region.units) for region in group) < _LARGE_UNITS:
            jobs.append((group, bundle))
        else:
            jobs += [(group, bundle._replace(rounds=range(n, n + 1))) for n in range(rounds)]
    best: dict[int, tuple[Region, Solution]] = {}
    answers = genes.solve(_extract, _solve_bundle, [bundle for _, bundle in jobs])
    for (group, _), solutions in zip(jobs, answers, strict=True):
        for region, solution in zip(group, solutions, strict=True):
            top = region.clades[-1]
            if solution and (top not in best or solution.weight > best[top][1].weight):
                best[top] = region, solution
    splits = dict(tree.splits)
    for region, solution in best.values():
        for clade in region.clades:
            del splits[clade]
        splits |= Tree.from_nodes(tree.taxa, solution.tree.expanded(region.units)).splits
    return Tree(tree.taxa, splits)


def _groups(tree: Tree, regions: list[Region], taxa: int) -> list[list[Region]]:
    """Runs of neighbouring regions, of the size that makes both cuts cheapest, long jobs first."""
    position = {clade: number for number, clade in enumerate(tree.downwards())}
    regions = sorted(regions, key=lambda region: position[region.clades[-1]])
    size = max(1, math.isqrt(taxa * len(regions) // (4 * sum(len(r.units) for r in regions) + 1)))
    groups = [regions[start : start + size] for start in range(0, len(regions), size)]
    return sorted(groups, key=lambda group: -sum(len(region.units) ** 2 for region in group))


def _region_jobs(
    tree: Tree, regions: list[Region], taxa: int, rng: random.Random
) -> tuple[Ints, list[RegionJob]]:
    maps = [_unit_of(region.units, taxa) for region in regions]
    common = np.zeros(taxa, np.int64)
    for unit_of in maps:
        _, examples, common = np.unique(
            common * (taxa + 1) + unit_of + 1, return_index=True, return_inverse=True
        )
    common[np.max(maps, axis=0) == DROPPED] = DROPPED
    pairs = zip(maps, regions, strict=True)
    return common, [
        RegionJob(unit_of[examples], r.as_tree(tree), rng.getrandbits(64)) for unit_of, r in pairs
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


def _solve_bundle(parts: list[Genes], bundle: Bundle) -> list[Solution | None]:
    genes, constraint = joined(parts), bundle.constraint and _extract(bundle.constraint, bundle)
    return [_solve(genes, constraint, job, bundle.rounds) for job in bundle.jobs]


def _solve(genes: Genes, constraint: Genes | None, job: RegionJob, numbers: range) -> Solution | None:
    """None if the start is as good as any tree found."""
    unit_of, start, seed = job
    units = start.taxa.bit_count()

    def sums(genes: Genes) -> QuartetSums:
        return QuartetSums.of(in_fast_order(cut(genes, unit_of)[0]), units)

    rounds = Rounds(Problem(sums(genes), constraint and sums(constraint)))
    rng = random.Random(seed + numbers.start)
    if len(start.splits) < units - 2:
        rounds.play(rng, numbers)
        return Solution(rounds.weight, rounds.trees[0])
    rounds.restore([start])
    has_gained = numbers.start == 0 and rounds.move_misplaced(rng)
    for extra in range(_MOST_BATCHES):  # go on while rounds end at new trees: the score is rugged here
        known = len(rounds.pooled)
        has_gained |= rounds.play(rng, range(numbers.start + extra, numbers.stop + extra))
        if len(rounds.pooled) == known:
            break
    return Solution(rounds.weight, rounds.trees[0]) if has_gained else None
