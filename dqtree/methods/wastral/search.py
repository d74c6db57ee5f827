"""The plan of a search: rounds for up to 256 taxa, divide and conquer for more."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dqtree.base.progress import show_progress
from dqtree.genes.sampling import covering_chances
from dqtree.kernels.blocks import CUT_FROM_TAXA
from dqtree.methods.task import Estimate, Task
from dqtree.methods.wastral.divide import divide_and_conquer
from dqtree.methods.wastral.growth import GrowingTree, grow
from dqtree.methods.wastral.interchange import inner_branches
from dqtree.methods.wastral.problem import problem_of
from dqtree.methods.wastral.rounds import ROUNDS_AT_ONCE, Rounds
from dqtree.trees.tree import Tree, members

_PATIENCE = 3  # batches of rounds without a gain
_MOST_PATIENCE = 40
_CHEAP_WORK = 6e6  # gene leaves times taxa; a smaller input can afford to wait longer
_SAMPLE_GENES, _SAMPLE_LEAVES = 2000, 400_000
_SAMPLE_STAGES = ("sample", "second sample", "third sample")


def search(task: Task) -> Estimate:
    return Estimate(best_tree(task))


def best_tree(task: Task) -> Tree:
    genes = task.genes
    if task.constraint and len(task.constraint.splits) == genes.taxa - 2:
        return task.constraint
    sample_size = task.effort * max(_SAMPLE_GENES, _SAMPLE_LEAVES * genes.genes / genes.leaves)
    if genes.genes < 3 * sample_size:
        return _explore(task, "search")[0]
    candidates = _explore_samples(task, sample_size / genes.genes)
    patience = math.ceil(task.effort) if genes.taxa < CUT_FROM_TAXA else 0
    rounds = _play(task, "all genes", [*candidates, *given_trees(task)], patience)
    show_progress("all genes: checking the place of every taxon")
    rng = task.rng("strays")
    while rounds.move_misplaced(rng):
        pass
    return rounds.trees[0]


def _explore_samples(task: Task, share: float) -> list[Tree]:
    """Where a sample says nothing about a branch and other genes do, explore again with those in it."""
    genes = task.genes
    chances = covering_chances(share, genes.census.occupancy)
    for stage in _SAMPLE_STAGES:
        sample = genes.sample(chances, task.rng(stage, "genes"))
        trees = _explore(replace(task, genes=sample), stage)
        around = [(*trio, trees[0].taxa ^ sum(trio)) for trio, _, _ in inner_branches(trees[0])]
        unseen = [around[n] for n in np.flatnonzero(sample.sums.topologies(around).sum(axis=1) == 0)]
        missed = unseen and [unseen[n] for n in np.flatnonzero(genes.sums.topologies(unseen).sum(axis=1))]
        if not missed:
            break
        chances = chances.copy()
        for groups in missed:  # a gene that speaks of a branch has a taxon from each of its four groups
            chances[min(map(members, groups), key=lambda taxa: genes.census.occupancy[taxa].sum())] = 1
    return trees


def _explore(task: Task, stage: str) -> list[Tree]:
    """The best tree found, and then others that may be of use."""
    genes = task.genes
    if genes.taxa >= CUT_FROM_TAXA:
        return [divide_and_conquer(task, stage, given_trees(task))]
    patience = min(max(_PATIENCE, _CHEAP_WORK / max(genes.leaves * genes.taxa, 1)), _MOST_PATIENCE)
    return _play(task, stage, given_trees(task), math.ceil(task.effort * patience), from_scratch=True).trees


def given_trees(task: Task) -> list[Tree]:
    """The constraint and then the guides, each resolved and completed."""
    problem, rng = problem_of(task), task.rng("given")
    given = [tree.resolved(rng) for tree in [task.constraint, *task.guides] if tree]
    return [grow(problem, [GrowingTree(tree, problem.taxa)], rng)[0] for tree in given]


def _play(
    task: Task, stage: str, starts: Sequence[Tree], patience: int, from_scratch: bool = False
) -> Rounds:
    rounds, batch, idle = Rounds(problem_of(task)), 0, 0
    if state := task.checkpoint.get(stage):
        batch, idle = state["step"], state["idle"]
        rounds.restore([Tree.from_postfix(tree) for tree in state["trees"]])
    elif starts:
        rounds.offer(starts)
    while idle < patience:
        show_progress(f"{stage}: round {batch * ROUNDS_AT_ONCE + 1}", batch, batch + patience - idle)
        has_gained = rounds.play(task.rng(stage, batch), from_scratch=from_scratch and batch == 0)
        batch, idle = batch + 1, 0 if has_gained else idle + 1
        if task.checkpoint.is_kept:
            trees = [tree.to_postfix() for tree in rounds.pooled]
            task.checkpoint.put(stage, {"step": batch, "idle": idle, "trees": trees})
    return rounds
