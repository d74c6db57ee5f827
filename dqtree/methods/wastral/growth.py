"""Grow trees by placement, many pieces and many trees in each step.

A piece is a taxon, or a subtree that moves as a whole. A step finds the best branch of every
waiting piece, and one joins each chosen branch. The others on that branch then choose among the
three branches at the new node, until the tree has doubled and all look at the whole tree again.
"""

import random
from collections.abc import Sequence

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.genes.sums import QuartetSums
from dqtree.kernels.colourings import Colouring
from dqtree.methods.wastral.paths import branch_scores
from dqtree.methods.wastral.problem import Problem
from dqtree.trees.tree import Sides, Tree, members

Buckets = dict[int, list[int]]  # a branch, named by the clade below it, and the pieces that chose it


class GrowingTree:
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
        self._at_new_nodes: Buckets | None = None  # who waits at the newest nodes; None: look everywhere

    def tree(self) -> Tree:
        return Tree.from_nodes(self._placed, map(self._sides, self._splits))

    def questions(self) -> list[Colouring]:
        if self._at_new_nodes is None:
            asked = sum(self.waiting)
            return [(*self._sides(clade), asked) for clade in self._splits]
        return [(*self._sides(clade), sum(bucket)) for clade, bucket in self._at_new_nodes.items()]

    def options(self, answers: Floats) -> Floats:
        """A row for each waiting piece, and a column for each branch that it may choose."""
        if self._at_new_nodes is not None:
            return _by_piece(answers, list(self._at_new_nodes.values()))
        branch_of = {child: branch for branch, child in enumerate(self._branches())}
        scores = branch_scores(answers, np.array([branch_of[clade] for clade in self._splits]))
        return _by_piece(scores, [self.waiting])

    def buckets(self, choices: list[int]) -> Buckets:
        buckets: Buckets = {}
        if self._at_new_nodes is None:
            self._surveyed_size = len(self._splits)
            branches = self._branches()
            for piece, choice in zip(self.waiting, choices, strict=True):
                buckets.setdefault(branches[choice], []).append(piece)
        else:
            waiting = ((clade, piece) for clade, bucket in self._at_new_nodes.items() for piece in bucket)
            for (clade, piece), side in zip(waiting, choices, strict=True):
                buckets.setdefault(self._splits[clade][side] if side < 2 else clade, []).append(piece)
        return buckets

    def insert_one_each(self, buckets: Buckets, rng: random.Random) -> None:
        newcomers = {
            branch: [bucket.pop(int(rng.random() * len(bucket)))] for branch, bucket in buckets.items()
        }
        joints = self.insert(newcomers)
        self.waiting = [piece for bucket in buckets.values() for piece in bucket]
        at_new_nodes = {joints[branch]: bucket for branch, bucket in buckets.items() if bucket}
        self._at_new_nodes = None if len(self._splits) > 2 * self._surveyed_size else at_new_nodes

    def insert(self, newcomers: Buckets) -> dict[int, int]:
        """Hang each branch's pieces from one new node on it. Returns the clades of those nodes."""
        splits: dict[int, Sides] = {}
        widened: dict[int, int] = {}
        joints: dict[int, int] = {}

        def extended(branch: int) -> int:
            below = widened.get(branch, branch)
            if branch not in newcomers:
                return below
            inner = [piece for piece in newcomers[branch] if piece in self._donor_splits]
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


def grow(problem: Problem, growing_trees: Sequence[GrowingTree], rng: random.Random) -> list[Tree]:
    while unfinished := [growing for growing in growing_trees if growing.waiting]:
        for growing, buckets in zip(unfinished, choose_branches(problem, unfinished, rng), strict=True):
            growing.insert_one_each(buckets, rng)
    return [growing.tree() for growing in growing_trees]


def choose_branches(
    problem: Problem, growing_trees: Sequence[GrowingTree], rng: random.Random
) -> list[Buckets]:
    questions = [growing.questions() for growing in growing_trees]
    ends = np.cumsum([sum([colouring[3].bit_count() for colouring in asked]) for asked in questions]).tolist()

    def measure(sums: QuartetSums) -> list[Floats]:
        answers = sums.placements([colouring for asked in questions for colouring in asked])
        return [s.options(answers[a:b]) for s, a, b in zip(growing_trees, [0, *ends], ends, strict=False)]

    tables = problem.merits(measure)
    return [growing.buckets(_best(table, rng)) for growing, table in zip(growing_trees, tables, strict=True)]


def _by_piece(rows: Floats, at_new_nodes: list[list[int]]) -> Floats:
    """Add up rows that come bucket by bucket, with each bucket's taxa in ascending order."""
    order, starts = list[int](), []
    for bucket in at_new_nodes:
        taxa, first = sum(bucket), len(order)
        for piece in bucket:
            starts.append(len(order))
            while piece:
                lowest = piece & -piece
                order.append(first + (taxa & (lowest - 1)).bit_count())
                piece ^= lowest
    return rows[order] if len(starts) == len(order) else np.add.reduceat(rows[order], starts)


def _best(table: Floats, rng: random.Random) -> list[int]:
    """The best column of each row. Ties go by chance, so that taxa without signal spread out."""
    is_best = table == table.max(axis=1, keepdims=True)
    best: list[int] = is_best.argmax(axis=1).tolist()
    if np.count_nonzero(is_best) > len(table):
        for row in np.flatnonzero(is_best.sum(axis=1) > 1).tolist():
            best[row] = int(rng.choice(np.flatnonzero(is_best[row]).tolist()))
    return best
