"""Nearest-neighbour interchanges, as many at once as do not touch."""

from collections.abc import Sequence

from dqtree.methods.wastral.problem import NOISE, Problem
from dqtree.trees.tree import Tree

Trio = tuple[int, ...]  # three of the four subtrees round a branch, ascending; the fourth is above


class InterchangeSearch:
    """Remembers the topologies round every branch that it has seen."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._merits: dict[Trio, list[float]] = {}  # of each subtree as the one that stands apart

    def polish(self, trees: Sequence[Tree]) -> list[Tree]:
        """Improve binary trees of all the taxa until no interchange helps."""
        polished, active = list(trees), list(range(len(trees)))
        while active:
            branches = [inner_branches(polished[number]) for number in active]
            self._learn([trio for found in branches for trio, _, _ in found])
            improved = [self._improve(polished[n], found) for n, found in zip(active, branches, strict=True)]
            for number, tree in zip(active, improved, strict=True):
                polished[number] = tree or polished[number]
            active = [number for number, tree in zip(active, improved, strict=True) if tree]
        return polished

    def _learn(self, trios: list[Trio]) -> None:
        if new := list(dict.fromkeys(trio for trio in trios if trio not in self._merits)):
            around = [(*trio, self._problem.taxa ^ sum(trio)) for trio in new]
            [table] = self._problem.merits(lambda sums: [sums.topologies(around)])
            self._merits.update(zip(new, table.tolist(), strict=True))

    def _improve(self, tree: Tree, branches: list[tuple[Trio, int, int]]) -> Tree | None:
        moves = []
        for trio, parent, clade in branches:
            merits = self._merits[trio]
            best = max(merits)
            gain = best - merits[trio.index(parent ^ clade)]
            if gain > NOISE * best:
                moves.append((gain, parent, clade, trio, trio[merits.index(best)]))
        if not moves:
            return None
        splits, touched = dict(tree.splits), set[int]()
        for _, parent, clade, trio, apart in sorted(moves, reverse=True):
            if parent not in touched and clade not in touched:
                touched.update((parent, clade))
                del splits[clade]
                splits[parent ^ apart] = tuple([subtree for subtree in trio if subtree != apart])
                splits[parent] = tuple(sorted((apart, parent ^ apart)))
        return Tree(tree.taxa, splits)


def inner_branches(tree: Tree) -> list[tuple[Trio, int, int]]:
    """Each inner branch, depth first: its trio, and the clades at its upper and lower end."""
    splits, found, stack = tree.splits, [], [tree.top]
    while stack:
        parent = stack.pop()
        for clade in splits[parent]:
            if children := splits.get(clade):
                found.append((tuple(sorted((*children, parent ^ clade))), parent, clade))
                stack.append(clade)
    return found
