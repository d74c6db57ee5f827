"""How often each branch is found again when the genes are drawn anew, for any method."""

import contextvars
import functools
import itertools
from collections.abc import Callable
from dataclasses import replace

from dqtree.base.progress import is_quiet, show_progress
from dqtree.methods.task import Estimate, Task
from dqtree.scheduler.engine import SMALL_LEAVES
from dqtree.storage.store.checkpoint import Checkpoint
from dqtree.trees.tree import Tree

Search = Callable[[Task], Estimate]


def bootstrap_frequencies(search: Search, task: Task, tree: Tree, count: int) -> dict[int, float]:
    """Replicates of a small input run side by side. Those of a large one take turns, and share each step."""
    engine, found = task.genes.engine, dict.fromkeys(tree.splits, 0)
    seeds = [task.rng("replicate", number).getrandbits(63) for number in range(count)]
    is_small = task.genes.leaves <= SMALL_LEAVES
    size = max(count // 5, 16, 2 * engine.threads) if is_small else 1
    replicate = functools.partial(_replicate, search, replace(task, checkpoint=Checkpoint()))
    for start in range(0, count, size):
        show_progress(f"bootstrap: replicate {start + 1} of {count}", start, count)
        trees = engine.map(replicate, seeds[start : start + size]) if is_small else [replicate(seeds[start])]
        for clade in itertools.chain.from_iterable(other.splits.keys() & found.keys() for other in trees):
            found[clade] += 1
    return {clade: times / count for clade, times in found.items()}


def _replicate(search: Search, task: Task, seed: int) -> Tree:
    context = contextvars.copy_context()
    context.run(is_quiet.set, True)
    return context.run(search, replace(task, genes=task.genes.resampled(seed), seed=seed, warnings=[])).tree
