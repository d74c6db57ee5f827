"""Divide and conquer for many taxa.

A backbone of random taxa sorts the others into buckets, which are resolved side by side. Then the
tree is cut into regions again and again, with other borders and sizes, and each is searched anew.
The gains of separate regions add up exactly, so no pass lowers the score.
"""

import math
from collections.abc import Sequence

from dqtree.base.progress import show_progress
from dqtree.methods.task import Task
from dqtree.methods.wastral.growth import GrowingTree, choose_branches
from dqtree.methods.wastral.problem import constraint_gene, problem_of
from dqtree.methods.wastral.region_jobs import solve_regions
from dqtree.methods.wastral.rounds import Rounds
from dqtree.trees.regions import Region, random_regions
from dqtree.trees.tree import Tree, bit_set

_BACKBONE_TAXA = 128
# Small regions are cheap and thorough; large ones let a taxon or a subtree move far.
_REGION_SIZES = (64, 160, 80, 64, 400, 80, 160, 64)
_TWO_CYCLES_BELOW = 3e7  # gene leaves times taxa; a smaller input goes through the sizes twice


def divide_and_conquer(task: Task, stage: str, given: Sequence[Tree]) -> Tree:
    """Ends when every node has come unchanged through a pass at each size."""
    if state := task.checkpoint.get(stage):
        step, tree = state["step"], Tree.from_postfix(state["trees"][0])
        unchanged = dict(zip(sorted(tree.splits), state["calm"], strict=True))
    else:
        step, tree = 0, _first_tree(task, stage, given)
        unchanged = dict.fromkeys(tree.splits, 0)
    cycles = 2 if task.genes.leaves * task.genes.taxa < _TWO_CYCLES_BELOW else 1
    patience = math.ceil(task.effort * cycles * len(_REGION_SIZES))
    while min(unchanged.values()) < patience:
        done = sum(min(passes, patience) for passes in unchanged.values())
        show_progress(f"{stage}: pass {step + 1}", done, patience * len(unchanged))
        before, tree = (
            tree,
            _refine(task, tree, (stage, step), {c for c in unchanged if unchanged[c] < patience}),
        )
        unchanged = {
            c: unchanged[c] + 1 if before.splits.get(c) == split else 0 for c, split in tree.splits.items()
        }
        step += 1
        if task.checkpoint.is_kept:
            state = {
                "step": step,
                "trees": [tree.to_postfix()],
                "calm": [unchanged[c] for c in sorted(unchanged)],
            }
            task.checkpoint.put(stage, state)
    return tree


def _refine(task: Task, tree: Tree, step: tuple[str, int], unsettled: set[int]) -> Tree:
    rng = task.rng(*step)
    regions = random_regions(tree, _REGION_SIZES[step[1] % len(_REGION_SIZES)], rng)
    regions = [region for region in regions if not unsettled.isdisjoint(region.clades)]
    return solve_regions(task.genes, tree, regions, constraint_gene(task), rng, rounds=2)


def _first_tree(task: Task, stage: str, given: Sequence[Tree]) -> Tree:
    show_progress(f"{stage}: first tree")
    trees = list(given) if task.constraint else [_from_backbone(task, stage), *given]
    if not given:
        return trees[0]
    rounds = Rounds(problem_of(task))
    rounds.offer(trees)
    return rounds.trees[0]


def _from_backbone(task: Task, stage: str) -> Tree:
    rng, problem = task.rng(stage, "backbone"), problem_of(task)
    chosen = sorted(rng.sample(range(task.genes.taxa), _BACKBONE_TAXA))
    units = [1 << taxon for taxon in chosen]
    star = Tree.from_nodes(bit_set(chosen), [tuple(units)])
    backbone = solve_regions(task.genes, star, [Region([star.top], units)], None, rng, rounds=1)
    growing = GrowingTree(backbone, problem.taxa)
    growing.insert(choose_branches(problem, [growing], rng)[0])
    buckets = growing.tree()
    return solve_regions(task.genes, buckets, random_regions(buckets, 64, rng), None, rng, rounds=1)
