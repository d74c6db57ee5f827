"""Cut a tree into connected regions. Rearranging one leaves the sides of all other nodes as they are."""

import random
from typing import NamedTuple

from dqtree.trees.tree import Sides, Tree


class Region(NamedTuple):
    clades: list[int]  # its inner nodes, the highest last
    units: list[int]  # the subtrees round it, as sets of taxa

    def as_tree(self, tree: Tree) -> Tree:
        """The region with its units for taxa."""
        narrow = {unit: 1 << number for number, unit in enumerate(self.units)}
        everything = (1 << len(self.units)) - 1
        nodes: list[Sides] = []
        for clade in sorted(self.clades):
            children = [narrow[child] for child in tree.splits[clade]]
            narrow[clade] = sum(children)
            nodes.append((*children, everything ^ narrow[clade]))
        return Tree.from_nodes(everything, nodes)


def random_regions(tree: Tree, size: int, rng: random.Random) -> list[Region]:
    """Regions of about `size` units that cover the tree, with other borders each time."""
    neighbours: dict[int, list[int]] = {clade: [] for clade in sorted(tree.splits)}
    for clade in neighbours:
        for child in tree.splits[clade]:
            if child in neighbours:
                neighbours[clade].append(child)
                neighbours[child].append(clade)
    order = [(rng.choice(list(neighbours)), 0)]
    for clade, came_from in order:
        order += [(other, clade) for other in neighbours[clade] if other != came_from]

    # From the far ends inwards, each node takes in the open regions behind it while they fit.
    open_regions: dict[int, tuple[int, list[int]]] = {}
    closed = []
    for clade, came_from in reversed(order):
        units, clades, room = len(tree.splits[clade]) + 1, [clade], size * rng.uniform(0.75, 1.5)
        for more, others in sorted(open_regions.pop(n) for n in neighbours[clade] if n != came_from):
            if units + more - 2 <= room or more <= 8:
                units, clades = units + more - 2, clades + others
            else:
                closed.append(others)
        open_regions[clade] = units, clades
    closed.append(open_regions[order[0][0]][1])
    return [_region(tree, sorted(clades)) for clades in closed]


def _region(tree: Tree, clades: list[int]) -> Region:
    inside = set(clades)
    below = [child for clade in clades for child in tree.splits[clade] if child not in inside]
    return Region(clades, [tree.taxa ^ clades[-1], *below])
