"""An unrooted species tree of any degree, in memory that is linear in its taxa.

The tree hangs from its first taxon. A *clade* is the number of a node, and names the branch above it too.
A *side* is a clade, or a negative number for all the taxa outside that clade. The leaves stand in an order in
which every clade is a run, so every side is an arc of the circle of leaves.
"""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from dqtree.base.arrays import Array, Bytes, Ints
from dqtree.kernels.arcs import Arcs

Sides = tuple[int, ...]
EVERYONE = 0  # stands for all the tree's taxa in a colouring


class Tree:
    """An unrooted tree. Clades are numbered by their highest taxon and then by size, from 1.

    So children come before parents, and equal trees have the same numbers.

    Attributes:
        splits: Each inner node's children, in ascending order.
        top: The clade of all taxa but the first.
        order: The taxa round the circle, from the first.
    """

    def __init__(self, first: int, taxon_of: dict[int, int], splits: dict[int, Sides]) -> None:
        """Take nodes that are numbered already. `from_postfix` is the way to make a tree."""
        self.splits, self._taxon_of = splits, taxon_of
        self.top = len(splits) + len(taxon_of)
        self._sizes, self._lowest = (
            [1] * (self.top + 1),
            [taxon_of.get(n, first) for n in range(self.top + 1)],
        )
        for clade, children in splits.items():
            self._sizes[clade] = sum([self._sizes[child] for child in children])
            self._lowest[clade] = min([self._lowest[child] for child in children])
        self._starts = [1] * (self.top + 1)
        for clade, children in reversed(splits.items()):
            start = self._starts[clade]
            for child in children:
                self._starts[child], start = start, start + self._sizes[child]
        self.order = np.full(len(taxon_of) + 1, first)
        self.order[[self._starts[leaf] for leaf in taxon_of]] = list(taxon_of.values())

    @classmethod
    def from_postfix(cls, postfix: Iterable[int]) -> Self:
        """Return the tree of a list like that of `to_postfix`, which may have any root and unary nodes."""
        nodes = list(postfix)
        first = min(node for node in nodes if node >= 0)
        ranks, kept, stands_for = dict[int, tuple[int, int]](), dict[int, list[int]](), dict[int, int]()
        for at, below in _hung_from(nodes.index(first), nodes):
            children = [stands_for[child] for child in below if child in stands_for]
            if nodes[at] >= 0:
                ranks[at], stands_for[at] = (nodes[at], 1), at
            elif len(children) == 1:
                stands_for[at] = children[0]
            elif children:
                ranks[at] = max([ranks[c][0] for c in children]), sum([ranks[c][1] for c in children])
                kept[at], stands_for[at] = children, at
        number = {at: n for n, at in enumerate(sorted(ranks, key=ranks.__getitem__), 1)}
        taxon_of = {n: nodes[at] for at, n in number.items() if at not in kept}
        splits = {n: tuple(sorted([number[c] for c in kept[at]])) for at, n in number.items() if at in kept}
        return cls(first, taxon_of, splits)

    def to_postfix(self) -> list[int]:
        """Return the nodes, children first: a leaf's taxon, or minus an inner node's number of children."""
        nodes, stack = [], [self.top]
        while stack:
            children = self.splits.get(clade := stack.pop(), ())
            nodes.append(-len(children) if children else self._taxon_of[clade])
            stack += children
        return [*reversed(nodes), self.first(-self.top), -2]

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Tree) and self.splits == other.splits
        return is_alike and np.array_equal(self.order, other.order)  # type: ignore[attr-defined]

    @property
    def taxa(self) -> int:
        """How many taxa it has."""
        return len(self.order)

    @property
    def is_binary(self) -> bool:
        """Whether it has no polytomy."""
        return len(self.splits) == self.taxa - 2

    @property
    def clades(self) -> range:
        """All clades, single taxa too, children first."""
        return range(1, self.top + 1)

    def sides(self, clade: int) -> Sides:
        """Return the sides round an inner node: its children, and then the rest."""
        return *self.splits[clade], -clade

    def beyond(self, side: int) -> Sides:
        """Return the sides into which a side splits. A single taxon has none."""
        if side > 0 or side == -self.top:
            return self.splits.get(side, ())
        return tuple(other for other in self.sides(self._parents[-side]) if other != -side)

    def head(self, side: int) -> int:
        """Return the node at which a side splits. For a single taxon it is no inner node."""
        return side if side > 0 else self._parents.get(-side, 0)

    def holds(self, side: int, other: int) -> bool:
        """Return whether all the taxa of another side are in this one."""
        return (self.start(other) - self.start(side)) % self.taxa + self.size(other) <= self.size(side)

    def holds_node(self, side: int, node: int) -> bool:
        """Return whether an inner node lies within a side."""
        return self.holds(abs(side), node) == (side > 0)

    def downwards(self) -> Iterator[int]:
        """Yield the inner nodes depth first, which keeps neighbours together."""
        stack = [self.top]
        while stack:
            if (clade := stack.pop()) in self.splits:
                yield clade
                stack += self.splits[clade]

    def size(self, side: int) -> int:
        """Return how many taxa a side has."""
        return self._sizes[side] if side > 0 else self.taxa - self._sizes[-side]

    def start(self, side: int) -> int:
        """Return where a side's arc starts in `order`."""
        return self._starts[side] if side > 0 else (self._starts[-side] + self._sizes[-side]) % self.taxa

    def first(self, side: int) -> int:
        """Return a side's lowest taxon."""
        return self._lowest[max(side, 0)]

    def members(self, side: int) -> list[int]:
        """Return a side's taxa, in ascending order."""
        return list(np.sort(self._arc(side)).tolist())

    def totals(self, by_taxon: Sequence[int] | Array) -> dict[int, Any]:
        """Return for every side the sum of its taxa's numbers."""
        before = [0, *np.cumsum(np.asarray(by_taxon)[self.order]).tolist()]
        inside = {c: before[self._starts[c] + self._sizes[c]] - before[self._starts[c]] for c in self.clades}
        return inside | {-clade: before[-1] - total for clade, total in inside.items()}

    def side_of(self, taxa: Collection[int]) -> int | None:
        """Return the side that has just these taxa, or None if no branch parts them from the rest."""
        is_inside = np.isin(self.order, list(taxa))
        sign = -1 if is_inside[0] else 1
        places = np.flatnonzero(is_inside != is_inside[0])
        if is_inside.sum() < len(set(taxa)) or not len(places) or places[-1] - places[0] >= len(places):
            return None
        clade = self._clade_by_arc.get((int(places[0]), len(places)))
        return clade and sign * clade

    def shared_with(self, other: "Tree") -> dict[int, int]:
        """Return the clades that another tree of the same taxa has too, each with its number there."""
        theirs = {key: clade for clade, key in other._keys.items()}
        return {clade: theirs[key] for clade, key in self._keys.items() if key in theirs}

    def contracted(self, clades: Collection[int]) -> "Tree":
        """Return the tree without the branches above these inner clades. Its numbers are its own."""
        if not clades:
            return self
        nodes, widths = list[int](), list[int]()  # of each subtree: how many nodes stand at its top
        for clade, node in zip(self._in_postfix_order(), self.to_postfix(), strict=False):
            width = 1
            if node < 0:
                width, widths[node:] = sum(widths[node:]), []
            if clade not in clades:
                nodes.append(node if node >= 0 else -width)
            widths.append(width if clade in clades else 1)
        return Tree.from_postfix([*nodes, self.first(-self.top), -2])

    def flags(self, colourings: Sequence[Sides], taxa: int) -> Bytes:
        """Return colourings by sides as flags: a row for each, with a bit for each of its groups."""
        flags = np.zeros((len(colourings), taxa), np.uint8)
        for row, groups in zip(flags, colourings, strict=True):
            for bit, side in enumerate(groups):
                row[self.order if side == EVERYONE else self._arc(side)] |= 1 << bit
        return flags

    def arcs(self, colourings: Sequence[Sides], taxa: int) -> Arcs:
        """Return as arcs the colourings that divide all its taxa among three sides, or all among four."""
        starts = np.array([self.start(side) for groups in colourings for side in groups], np.int64)
        return Arcs.of(self.order, taxa, starts.reshape(-1, len(colourings[0]) if colourings else 4))

    def _arc(self, side: int) -> Ints:
        start, end = self._starts[abs(side)], self._starts[abs(side)] + self._sizes[abs(side)]
        return self.order[start:end] if side > 0 else np.append(self.order[:start], self.order[end:])

    def _in_postfix_order(self) -> list[int]:
        return sorted(self.clades, key=lambda clade: (self._starts[clade] + self._sizes[clade], clade))

    @cached_property
    def _parents(self) -> dict[int, int]:
        return {child: clade for clade, children in self.splits.items() for child in children}

    @cached_property
    def _clade_by_arc(self) -> dict[tuple[int, int], int]:
        return {(self._starts[clade], self._sizes[clade]): clade for clade in self.clades}

    @cached_property
    def _keys(self) -> dict[int, int]:
        """A hash of each clade's taxa. Two different sets have the same about once in 2^64 times."""
        codes = np.random.PCG64(0).random_raw(self.order.max() + 1)[self.order].tolist()
        before = list(itertools.accumulate(codes, initial=0))
        return {c: before[self._starts[c] + self._sizes[c]] - before[self._starts[c]] for c in self.clades}


def _hung_from(leaf: int, nodes: list[int]) -> Iterator[tuple[int, list[int]]]:
    """Yield each node of a postfix list with its children, as seen from a leaf. Children come first."""
    stack, path, aside = list[int](), [leaf], list[list[int]]()
    for at, node in enumerate(nodes):
        children = stack[node:] if node < 0 else []
        stack[len(stack) - len(children) :] = [at]
        if path[-1] in children:
            aside.append([child for child in children if child != path[-1]])
            path.append(at)
        elif at != leaf:
            yield at, children
    for step in reversed(range(1, len(path))):
        yield path[step], aside[step - 1] + path[step + 1 : step + 2]
