"""Grow trees by placement, many cuttings and many trees in each step.

A cutting is a taxon, or a subtree that moves as a whole. A step finds the best branch of every
waiting cutting, and one joins each chosen branch. The others on that branch then choose among the
three branches at the new node, until the tree has doubled and all look at the whole tree again.
"""

import random
from collections.abc import Sequence

import numpy as np

from dqtree.kernels.colourings import Colouring
from dqtree.kernels.paths import branch_scores
from dqtree.methods.sums import QuartetSums
from dqtree.methods.wastral.problem import Problem
from dqtree.storage.arrays import Floats
from dqtree.trees.tree import Sides, Tree, members

Buckets = dict[int, list[int]]  # a branch, named by the clade below it, and the cuttings that chose it


class Seedling:
    """A growing binary tree. Unlike a Tree, it hangs from the same taxon throughout."""

    def __init__(
        self, start: Tree, taxa: int, subtrees: Sequence[int] = (), donor: Tree | None = None
    ) -> None:
        """The taxa outside `start` wait: as `subtrees`, which are clades of `donor`, or each alone."""
        self.waiting = [*subtrees, *(1 << taxon for taxon in members(taxa ^ start.taxa ^ sum(subtrees)))]
        self._donor_splits = donor.splits if donor else {}
        self._placed = start.taxa
        self._top = start.top
        self._splits = {clade: start.splits[clade] for clade in sorted(start.splits)}  # children first
        self._surveyed_size = 0
        self._crowds: Buckets | None = None  # who waits at the newest nodes; None: look everywhere

    def tree(self) -> Tree:
        return Tree.from_nodes(self._placed, map(self._sides, self._splits))

    def questions(self) -> list[Colouring]:
        if self._crowds is None:
            asked = sum(self.waiting)
            return [(*self._sides(clade), asked) for clade in self._splits]
        return [(*self._sides(clade), sum(crowd)) for clade, crowd in self._crowds.items()]

    def options(self, answers: Floats) -> Floats:
        """A row for each waiting cutting, and a column for each branch that it may choose."""
        if self._crowds is not None:
            return _by_cutting(answers, list(self._crowds.values()))
        branch_of = {child: branch for branch, child in enumerate(self._branches())}
        scores = branch_scores(answers, np.array([branch_of[clade] for clade in self._splits]))
        return _by_cutting(scores, [self.waiting])

    def buckets(self, choices: list[int]) -> Buckets:
        buckets: Buckets = {}
        if self._crowds is None:
            self._surveyed_size = len(self._splits)
            branches = self._branches()
            for cutting, choice in zip(self.waiting, choices, strict=True):
                buckets.setdefault(branches[choice], []).append(cutting)
        else:
            waiting = ((clade, cutting) for clade, crowd in self._crowds.items() for cutting in crowd)
            for (clade, cutting), side in zip(waiting, choices, strict=True):
                buckets.setdefault(self._splits[clade][side] if side < 2 else clade, []).append(cutting)
        return buckets

    def insert_one_each(self, buckets: Buckets, rng: random.Random) -> None:
        newcomers = {branch: [crowd.pop(int(rng.random() * len(crowd)))] for branch, crowd in buckets.items()}
        joints = self.insert(newcomers)
        self.waiting = [cutting for crowd in buckets.values() for cutting in crowd]
        crowds = {joints[branch]: crowd for branch, crowd in buckets.items() if crowd}
        self._crowds = None if len(self._splits) > 2 * self._surveyed_size else crowds

    def insert(self, newcomers: Buckets) -> dict[int, int]:
        """Hang each branch's cuttings from one new node on it. Returns the clades of those nodes."""
        splits: dict[int, Sides] = {}
        widened: dict[int, int] = {}
        joints: dict[int, int] = {}

        def extended(branch: int) -> int:
            below = widened.get(branch, branch)
            if branch not in newcomers:
                return below
            inner = [cutting for cutting in newcomers[branch] if cutting in self._donor_splits]
            for clade in inner:
                inner += [child for child in self._donor_splits[clade] if child in self._donor_splits]
            splits.update((clade, self._donor_splits[clade]) for clade in reversed(inner))
            joints[branch] = below + sum(newcomers[branch])
            splits[joints[branch]] = below, *newcomers[branch]
            return joints[branch]

        for clade, (left, right) in self._splits.items():
            left, right = extended(left), extended(right)
            widened[clade] = left | right
            splits[left | right] = left, right
        self._top = extended(self._top)
        self._placed |= self._top
        self._splits = splits
        return joints

    def _sides(self, clade: int) -> Sides:
        return *self._splits[clade], self._placed ^ clade

    def _branches(self) -> list[int]:
        return [*(child for children in self._splits.values() for child in children), self._top]


def grow(problem: Problem, seedlings: Sequence[Seedling], rng: random.Random) -> list[Tree]:
    while growing := [seedling for seedling in seedlings if seedling.waiting]:
        for seedling, buckets in zip(growing, choose_branches(problem, growing, rng), strict=True):
            seedling.insert_one_each(buckets, rng)
    return [seedling.tree() for seedling in seedlings]


def choose_branches(problem: Problem, seedlings: Sequence[Seedling], rng: random.Random) -> list[Buckets]:
    questions = [seedling.questions() for seedling in seedlings]
    ends = np.cumsum([sum([colouring[3].bit_count() for colouring in asked]) for asked in questions]).tolist()

    def measure(sums: QuartetSums) -> list[Floats]:
        answers = sums.placements([colouring for asked in questions for colouring in asked])
        return [s.options(answers[a:b]) for s, a, b in zip(seedlings, [0, *ends], ends, strict=False)]

    tables = problem.merits(measure)
    return [seedling.buckets(_best(table, rng)) for seedling, table in zip(seedlings, tables, strict=True)]


def _by_cutting(rows: Floats, crowds: list[list[int]]) -> Floats:
    """Add up rows that come crowd by crowd, with each crowd's taxa in ascending order."""
    order, starts = list[int](), []
    for crowd in crowds:
        taxa, first = sum(crowd), len(order)
        for cutting in crowd:
            starts.append(len(order))
            while cutting:
                lowest = cutting & -cutting
                order.append(first + (taxa & (lowest - 1)).bit_count())
                cutting ^= lowest
    return rows[order] if len(starts) == len(order) else np.add.reduceat(rows[order], starts)


def _best(table: Floats, rng: random.Random) -> list[int]:
    """The best column of each row. Ties go by chance, so that taxa without signal spread out."""
    is_best = table == table.max(axis=1, keepdims=True)
    best: list[int] = is_best.argmax(axis=1).tolist()
    if np.count_nonzero(is_best) > len(table):
        for row in np.flatnonzero(is_best.sum(axis=1) > 1).tolist():
            best[row] = int(rng.choice(np.flatnonzero(is_best[row]).tolist()))
    return best
