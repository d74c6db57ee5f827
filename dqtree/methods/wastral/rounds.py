"""Rounds of placement: grow trees, polish them, and recombine them with all earlier ones."""

import random
from collections.abc import Sequence

from dqtree.methods.wastral.growth import GrowingTree, grow
from dqtree.methods.wastral.interchange import InterchangeSearch
from dqtree.methods.wastral.misplaced import find_misplaced
from dqtree.methods.wastral.pool import Pool
from dqtree.methods.wastral.problem import NOISE, Problem
from dqtree.trees.tree import Tree, bit_set

ROUNDS_AT_ONCE = 4  # they share the engine's steps and fill the vector lanes
_SHARE_KEPT = (0.1, 0.7)
_LARGEST_PRUNED = (0.03, 0.4)  # as a share of the taxa
_CHANCE_PRUNED = (0.15, 0.4)


class Rounds:
    def __init__(self, problem: Problem) -> None:
        self.weight = 0.0  # of the best tree
        self.pooled: list[Tree] = []  # enough to rebuild the pool
        self._best: list[Tree] = []
        self._problem = problem
        self._interchanges = InterchangeSearch(problem)
        self._pool = Pool(problem.genes)
        self._constraint_score: int | None = None

    @property
    def trees(self) -> list[Tree]:
        """The best tree, and then those that it was put together from."""
        return [*self._best, *self.pooled]

    def restore(self, trees: Sequence[Tree]) -> None:
        """Pool trees as they are. The first tree ever pooled must obey the constraint."""
        if self._constraint_score is None:
            self._constraint_score = self._problem.constraint_score(trees[0])
        self.pooled += self._pool.add(
            [t for t in trees if self._problem.constraint_score(t) >= self._constraint_score]
        )
        best, self.weight = self._pool.best()
        self._best = [best]

    def offer(self, trees: Sequence[Tree]) -> bool:
        """Polish and pool complete binary trees. Returns whether the best tree got better."""
        before, known = self.weight, -1
        while known < len(self.pooled):
            known = len(self.pooled)
            self.restore(self._interchanges.polish(trees))
            trees = self._best
        return self.weight > before * (1 + NOISE)

    def play(
        self, rng: random.Random, rounds: range = range(ROUNDS_AT_ONCE), from_scratch: bool = False
    ) -> bool:
        """Grow trees from three random taxa at first, and from parts of the best tree later."""
        if from_scratch or not self._best:
            growing_trees = [_from_three_taxa(self._problem.taxa, rng) for _ in rounds]
        else:
            growing_trees = [(_thinned if number % 2 else _pruned)(self._best[0], rng) for number in rounds]
        return self.offer(grow(self._problem, growing_trees, rng))

    def move_misplaced(self, rng: random.Random) -> bool:
        """Ask every taxon for its best branch, and move those that would rather be elsewhere."""
        [tree] = self._best
        misplaced = find_misplaced(self._problem, tree)[: tree.taxa.bit_count() - 3]
        # Moved together, they may spoil each other's gain; the first alone cannot fail to gain.
        for moved in dict.fromkeys([bit_set(misplaced), bit_set(misplaced[:1])]) if misplaced else ():
            if self.offer(
                grow(self._problem, [GrowingTree(tree.restricted(tree.taxa ^ moved), tree.taxa)], rng)
            ):
                return True
        return False


def _from_three_taxa(taxa: int, rng: random.Random) -> GrowingTree:
    trio = tuple(1 << taxon for taxon in rng.sample(range(taxa.bit_count()), 3))
    return GrowingTree(Tree.from_nodes(sum(trio), [trio]), taxa)


def _thinned(tree: Tree, rng: random.Random) -> GrowingTree:
    """Keeps a random share of the taxa."""
    count = tree.taxa.bit_count()
    kept = rng.sample(range(count), max(3, round(count * rng.uniform(*_SHARE_KEPT))))
    return GrowingTree(tree.restricted(bit_set(kept)), tree.taxa)


def _pruned(tree: Tree, rng: random.Random) -> GrowingTree:
    """Loses random subtrees, which can then cross a stretch that their taxa would not cross alone."""
    largest, chance = tree.taxa.bit_count() * rng.uniform(*_LARGEST_PRUNED), rng.uniform(*_CHANCE_PRUNED)
    kept, subtrees, stack = tree.taxa, [], [tree.top]
    while stack:
        clade = stack.pop()
        if clade.bit_count() <= max(largest, 2) and rng.random() < chance and (kept ^ clade).bit_count() >= 3:
            subtrees.append(clade)
            kept ^= clade
        else:
            stack += tree.splits.get(clade, ())
    return GrowingTree(tree.restricted(kept), tree.taxa, subtrees, tree)
