"""How often each branch is found again when the genes are drawn anew, for any method."""

import contextvars
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from dqtree.base.progress import is_quiet, show_progress
from dqtree.genes.sampling import Resample
from dqtree.methods.task import Estimate, Task
from dqtree.scheduler.engine import View
from dqtree.scheduler.threads import ThreadEngine
from dqtree.storage.shard import Shard
from dqtree.trees.tree import Tree

# Up to here each thread or worker runs whole replicates. Beyond it, all share each replicate's steps.
SIDE_BY_SIDE_LEAVES = 2_000_000
_REPLICATES_AT_ONCE = 256

Search = Callable[[Task], Estimate]


class Replicate(NamedTuple):
    search: Search
    task: Task


def bootstrap_frequencies(search: Search, task: Task, tree: Tree, count: int) -> dict[int, float]:
    genes, found = task.genes, dict.fromkeys(tree.splits, 0)
    seeds = [task.rng("replicate", number).getrandbits(63) for number in range(count)]
    is_small = genes.leaves <= SIDE_BY_SIDE_LEAVES
    size = min(max(count // 5, 16), _REPLICATES_AT_ONCE) if is_small else 1
    for start in range(0, count, size):
        show_progress(f"bootstrap: replicate {start + 1} of {count}", start, count)
        jobs = [Replicate(search, _resampled(task, seed, is_small)) for seed in seeds[start : start + size]]
        if is_small:
            trees = genes.engine.solve(View("shards", _unchanged), _unchanged, _run_on_shards, jobs)
        else:
            trees = [_run(job) for job in jobs]
        for clade in itertools.chain.from_iterable(other.splits.keys() & found.keys() for other in trees):
            found[clade] += 1
    return {clade: times / count for clade, times in found.items()}


def _resampled(task: Task, seed: int, must_travel: bool) -> Task:
    genes = task.genes
    genes = replace(genes, recipe=replace(genes.recipe, resample=Resample(seed, genes.genes)))
    if must_travel:
        genes = replace(genes, engine=None)  # type: ignore[arg-type]  # it gets one where it runs
    return replace(task, genes=genes, seed=seed, warnings=[])


def _unchanged(shard: Shard, _: object) -> Shard:
    return shard


def _run_on_shards(shards: list[Shard], job: Replicate) -> Tree:
    genes = replace(job.task.genes, engine=ThreadEngine.holding(shards))
    return _run(Replicate(job.search, replace(job.task, genes=genes)))


def _run(job: Replicate) -> Tree:
    context = contextvars.copy_context()
    context.run(is_quiet.set, True)
    return context.run(job.search, job.task).tree
