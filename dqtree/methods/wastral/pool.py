"""The nodes of every tree seen so far, and the best tree that can be put together from them."""

from collections.abc import Sequence

from dqtree.genes.sums import QuartetSums
from dqtree.trees.tree import Sides, Tree


class Pool:
    def __init__(self, sums: QuartetSums) -> None:
        self._sums = sums
        self._taxa = (1 << sums.taxa) - 1
        self._weights: dict[int, dict[Sides, float]] = {}  # clade -> its ways to split -> weight

    def add(self, trees: Sequence[Tree]) -> list[Tree]:
        """Returns the trees that brought something new."""
        new: dict[Sides, int] = {}
        contributors = []
        for tree in trees:
            before = len(new)
            for clade in tree.downwards():
                if tree.splits[clade] not in self._weights.get(clade, ()):
                    new[tree.splits[clade]] = clade
            if len(new) > before:
                contributors.append(tree)
        if new:
            weights = self._sums.weights([(*children, self._taxa ^ clade) for children, clade in new.items()])
            for (children, clade), weight in zip(new.items(), weights.tolist(), strict=True):
                self._weights.setdefault(clade, {})[children] = weight
        return contributors

    def best(self) -> tuple[Tree, float]:
        """The paper's OptimalTreeDP: the best tree and its weight."""
        values: dict[int, float] = {}
        choices: dict[int, Sides] = {}
        for clade in sorted(self._weights):
            values[clade], choices[clade] = max(
                (weight + values.get(children[0], 0.0) + values.get(children[1], 0.0), children)
                for children, weight in self._weights[clade].items()
            )
        every_choice = Tree(self._taxa, choices)
        splits = {clade: choices[clade] for clade in every_choice.downwards()}
        return Tree(self._taxa, splits), values[every_choice.top]
