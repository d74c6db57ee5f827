"""The nodes of every tree seen so far, and the best tree that can be put together from them."""

import operator
from collections.abc import Sequence

import numpy as np

from dqtree.genes.sums import QuartetSums
from dqtree.trees.array_tree import KEY, LEFT, SIZE, ArrayTree


class Pool:
    def __init__(self) -> None:
        self.trees: list[ArrayTree] = []  # those that brought a new node
        self._known: set[int] = set()
        self._nodes: list[
            tuple[int, int, int, int, float]
        ] = []  # size; keys of clade, left and right; weight

    def add(self, sums: QuartetSums, trees: Sequence[ArrayTree]) -> bool:
        """Returns whether any node was new."""
        flags, nodes = [], list[list[int]]()
        for tree in trees:
            splits = tree.keys[1].tolist()
            if not self._known.issuperset(splits):
                new = tree.inner[[at for at, key in enumerate(splits) if key not in self._known]]
                self._known.update(splits)
                self.trees.append(tree)
                flags.append(tree.colourings(new))
                keys = tree.layout[KEY]
                nodes += np.column_stack(
                    [tree.layout[SIZE, new], keys[new], keys[tree.links[new, LEFT:]]]
                ).tolist()
        if flags:
            weights = sums.weights(np.concatenate(flags)).tolist()
            self._nodes += [(a, b, c, d, weight) for (a, b, c, d), weight in zip(nodes, weights, strict=True)]
        return bool(flags)

    def best(self) -> tuple[ArrayTree, float]:
        """The paper's OptimalTreeDP: the best tree and its weight. Of equal splits, the oldest stays."""
        first = self.trees[0]
        if len(self.trees) == 1:
            return first, sum(node[4] for node in self._nodes)
        taxon_of = {key: taxon for taxon, key in enumerate(first.layout[KEY, : first.taxa].tolist())}
        values, choices = dict.fromkeys(taxon_of, 0.0), dict[int, tuple[int, int]]()
        for _, clade, left, right, weight in sorted(self._nodes, key=operator.itemgetter(0)):
            if (value := weight + values[left] + values[right]) > values.get(clade, -1.0):
                values[clade], choices[clade] = value, (left, right)
        order, stack = [], [top := int(first.keys[0, 0])]
        while stack:
            order.append(taxon_of.get(clade := stack.pop(), -2))
            stack += choices.get(clade, ())
        return ArrayTree.from_postfix([*reversed(order), 0, -2]), values[top]
