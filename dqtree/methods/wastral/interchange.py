"""Nearest-neighbour interchanges, as many at once as do not touch."""

from collections.abc import Sequence

import numpy as np

from dqtree.base.arrays import Floats, Mask
from dqtree.methods.wastral.problem import NOISE, Problem
from dqtree.trees.array_tree import LEFT, PARENT, RIGHT, ArrayTree


class InterchangeSearch:
    """Remembers the weights of the topologies round every branch that it has seen."""

    def __init__(self) -> None:
        self._weights: dict[int, float] = {}
        self._optima: set[int] = set()

    def polish(self, problem: Problem, trees: Sequence[ArrayTree]) -> list[ArrayTree]:
        """Improve trees until no interchange helps. Returns each different outcome once."""
        distinct = {tree.identity: tree for tree in trees}
        while active := [tree for identity, tree in distinct.items() if identity not in self._optima]:
            self._learn(problem, active)
            improved = {id(tree): self._improved(tree) for tree in active}
            distinct = {tree.identity: tree for tree in (improved.get(id(t), t) for t in distinct.values())}
        return list(distinct.values())

    def _learn(self, problem: Problem, trees: Sequence[ArrayTree]) -> None:
        flags, keys = [], list[int]()
        for tree in trees:
            new = [at for at, key in enumerate(tree.keys[4].tolist()) if at and key not in self._weights]
            if new:
                flags.append(tree.colourings(tree.inner[new], round_branches=True))
                keys += (own := tree.keys[2:, new].T.ravel().tolist())
                self._weights.update(dict.fromkeys(own, 0.0))
        if flags:
            self._weights.update(
                zip(keys, problem.topologies(np.concatenate(flags)).ravel().tolist(), strict=True)
            )

    def _improved(self, tree: ArrayTree) -> ArrayTree:
        keys = tree.keys[2:, 1:].ravel().tolist()
        weights = np.fromiter(map(self._weights.__getitem__, keys), float, len(keys)).reshape(3, -1)
        gains = np.maximum(weights[0], weights[1]) * (1 - NOISE) - weights[2]
        if gains.max() <= 0:
            self._optima.add(tree.identity)
            return tree
        return interchanged(tree, gains, weights[1] > weights[0])


def interchanged(tree: ArrayTree, gains: Floats, right_apart: Mask) -> ArrayTree:
    """Make the interchanges that gain and touch no better one. Both arrays are for `tree.inner[1:]`."""
    links, touched = tree.links.copy(), set[int]()
    for at in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains > 0)].tolist():
        node = int(tree.inner[at + 1])
        if (parent := int(tree.links[node, PARENT])) not in touched and node not in touched:
            touched.update((node, parent))
            side, other = RIGHT if right_apart[at] else LEFT, RIGHT if links[parent, LEFT] == node else LEFT
            apart, sibling = links[node, side], links[parent, other]
            links[node, side], links[parent, other] = sibling, apart
            links[sibling, PARENT], links[apart, PARENT] = node, parent
    return ArrayTree(links)
