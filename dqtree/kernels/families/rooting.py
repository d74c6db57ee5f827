"""Root each family where it needs the fewest duplications and losses, and tag its nodes.

A node is a duplication if two of its children share a species: just then their numbers of species add up to
more than its own. So only the number of species on each side of every edge is needed, and no sets.
"""

from typing import NamedTuple

import numpy as np

from dqtree.base.arrays import Bytes, Floats, Ints
from dqtree.base.compiled import inlined, kernel
from dqtree.kernels.cut import DROPPED
from dqtree.kernels.families.tidying import (
    Trees,
    arrays_of,
    joined_length,
    room_for_trees,
    tidied,
    with_trees,
)
from dqtree.storage.shard import Shard

# For each node: its parent, first child and next sibling, or _NONE; the species below it,
# those that are nowhere else, and those outside; the sum of the species on all its sides; and the cost
# of the other nodes if the root is above it.
_PARENT, _CHILD, _SIBLING, _BELOW, _ONLY_BELOW, _OUTSIDE, _AROUND, _COST = range(8)
_NONE = -1
_SCRAMBLE = 2654435761  # Knuth's multiplicative hash


class Tagged(NamedTuple):
    """Rooted families, without the leaves that are left out."""

    shard: Shard
    taxon_of: Ints  # by the shard's names
    is_duplication: Bytes  # by node

    @property
    def nbytes(self) -> int:
        return self.shard.nbytes


def root_and_tag(shard: Shard, taxon_of: Ints, taxa: int, collapse_below: Floats | None) -> Tagged:
    """Among equally good roots, a hash of the family alone decides."""
    shard = tidied(shard, taxon_of != DROPPED, np.full(shard.genes, -np.inf))
    if collapse_below is not None:
        shard = tidied(shard, taxon_of != DROPPED, collapse_below)
    most, out = int(np.diff(shard.offsets).max()) + 1, room_for_trees(shard, shard.genes)
    tags, room = (
        np.empty(len(out[1]), np.uint8),
        (np.empty((most, 8), np.int64), np.empty((most, 4), np.int64)),
    )
    _root_and_tag(arrays_of(shard), taxon_of, np.empty((taxa, 3), np.int64), *room, out, tags)
    return Tagged(with_trees(shard, out), taxon_of, tags[: out[0][-1]])


@kernel
def _root_and_tag(
    trees: Trees, taxon_of: Ints, seen: Ints, facts: Ints, stack: Ints, out: Trees, tags: Bytes
) -> None:
    """seen: (taxa, 3). facts: (most nodes, 8). stack: (most nodes, 4). It changes root lengths."""
    offsets, row = trees[0], 0
    for tree in range(len(offsets) - 1):
        start, end = offsets[tree], offsets[tree + 1]
        nodes, lengths, supports = trees[1][start:end], trees[2][start:end], trees[3][start:end]
        if len(nodes) <= 3:
            for node in range(len(nodes)):
                out[1][row], out[2][row], out[3][row] = nodes[node], lengths[node], supports[node]
                tags[row], row = node == 2 and taxon_of[nodes[0]] == taxon_of[nodes[1]], row + 1
        else:
            _count_species(nodes, taxon_of, seen, facts, stack)
            top = _unroot(nodes, lengths, facts)
            row = _write(
                nodes, lengths, supports, facts, _best_edge(facts, top, len(nodes)), stack, out, tags, row
            )
        out[0][tree + 1] = row


@inlined
def _holder(stack: Ints, depth: int, node: int) -> int:
    """The place on the stack of the subtree that holds an earlier node."""
    low, high = 0, depth - 1
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if stack[middle, 0] < node else (low, middle)
    return low


@inlined
def _count_species(nodes: Ints, taxon_of: Ints, seen: Ints, facts: Ints, stack: Ints) -> None:
    """Two copies count once from where they meet, and a species is whole where its first and last do.

    That is where the earlier copy's subtree leaves the stack, so this subtree carries the change.
    """
    for node in range(len(nodes)):  # seen: the first, the latest and the last copy
        if nodes[node] >= 0:
            seen[taxon_of[nodes[node]], 1], seen[taxon_of[nodes[node]], 2] = _NONE, node
    depth = 0
    for node in range(len(nodes)):
        own, is_leaf = facts[node], nodes[node] >= 0
        own[_PARENT], own[_CHILD], own[_SIBLING] = _NONE, _NONE, _NONE
        own[_BELOW], own[_ONLY_BELOW] = is_leaf, 0
        if is_leaf:
            copies = seen[taxon_of[nodes[node]]]
            if copies[1] == _NONE:
                copies[0], own[_ONLY_BELOW] = node, copies[2] == node
            else:
                stack[_holder(stack, depth, copies[1]), 1] += 1
                stack[_holder(stack, depth, copies[0]), 2] += copies[2] == node
            copies[1] = node
        for _ in range(-nodes[node]):
            depth -= 1
            child = facts[stack[depth, 0]]
            child[_PARENT], child[_SIBLING], own[_CHILD] = node, own[_CHILD], stack[depth, 0]
            own[_BELOW] += child[_BELOW] - stack[depth, 1]
            own[_ONLY_BELOW] += child[_ONLY_BELOW] + stack[depth, 2]
        stack[depth, 0], stack[depth, 1], stack[depth, 2], depth = node, 0, 0, depth + 1
    for node in range(len(nodes)):
        facts[node, _OUTSIDE] = facts[len(nodes) - 1, _BELOW] - facts[node, _ONLY_BELOW]


@inlined
def _unroot(nodes: Ints, lengths: Floats, facts: Ints) -> int:
    """A root with two children is no node: one of them becomes the top, which is returned."""
    root = len(nodes) - 1
    if nodes[root] != -2:
        return root
    other = facts[root, _CHILD]
    top = facts[other, _SIBLING]
    if nodes[top] >= 0:
        top, other = other, top
    lengths[other] = joined_length(lengths[other], lengths[top])
    facts[other, _PARENT], facts[other, _SIBLING] = top, facts[top, _CHILD]
    facts[top, _PARENT], facts[top, _CHILD], facts[top, _OUTSIDE] = _NONE, other, 0
    return top


@inlined
def _cost(facts: Ints, node: int, towards: int) -> int:
    """Of a node if the root is towards this neighbour: 0 for a speciation, and for a duplication 1,
    and 1 more for each of its two largest children that lacks one of its species."""
    own, is_upwards = facts[node], towards == facts[node, _PARENT]
    species = own[_BELOW] if is_upwards else facts[towards, _OUTSIDE]
    if own[_AROUND] - (own[_OUTSIDE] if is_upwards else facts[towards, _BELOW]) <= species:
        return 0
    whole, child = int(not is_upwards and own[_OUTSIDE] == species), own[_CHILD]
    while child != _NONE and whole < 2:
        whole, child = whole + (child != towards and facts[child, _BELOW] == species), facts[child, _SIBLING]
    return 3 - whole


@inlined
def _best_edge(facts: Ints, top: int, count: int) -> int:
    """The node below it. Moving the root down past a node changes the cost of that node alone."""
    species, best, best_key = facts[count - 1, _BELOW], _NONE, (0, 0)
    facts[top, _COST] = 0
    for node in range(top, -1, -1):
        own = facts[node]
        own[_AROUND], child = own[_OUTSIDE], own[_CHILD]
        while child != _NONE:
            own[_AROUND], child = own[_AROUND] + facts[child, _BELOW], facts[child, _SIBLING]
        child = own[_CHILD]
        others = own[_COST] - (0 if node == top or child == _NONE else _cost(facts, node, own[_PARENT]))
        while child != _NONE:
            below, outside = facts[child, _BELOW], facts[child, _OUTSIDE]
            cost = facts[child, _COST] = others + _cost(facts, node, child)
            cost += (below + outside > species) * (1 + (below < species) + (outside < species))
            key = cost, (child + count) * _SCRAMBLE % 2**32
            if best == _NONE or key < best_key:
                best, best_key = child, key
            child = facts[child, _SIBLING]
    return best


@inlined
def _write(
    nodes: Ints,
    lengths: Floats,
    supports: Floats,
    facts: Ints,
    edge: int,
    stack: Ints,
    out: Trees,
    tags: Bytes,
    first: int,
) -> int:
    """From the new root down, and so backwards. Returns the row after it."""
    end = row = first + len(nodes) + (nodes[-1] != -2)
    row, depth = row - 1, 2
    out[1][row], out[2][row], out[3][row] = -2, np.nan, np.nan
    tags[row] = facts[edge, _BELOW] + facts[edge, _OUTSIDE] > facts[len(nodes) - 1, _BELOW]
    stack[0, 0], stack[0, 1], stack[1, 0], stack[1, 1] = (
        edge,
        facts[edge, _PARENT],
        facts[edge, _PARENT],
        edge,
    )
    while depth:
        row, depth = row - 1, depth - 1
        node, towards, before = stack[depth, 0], stack[depth, 1], depth
        above = node if towards == facts[node, _PARENT] else towards
        if above != node and facts[node, _PARENT] != _NONE:
            stack[depth, 0], stack[depth, 1], depth = facts[node, _PARENT], node, depth + 1
        child = facts[node, _CHILD]
        while child != _NONE:
            if child != towards:
                stack[depth, 0], stack[depth, 1], depth = child, node, depth + 1
            child = facts[child, _SIBLING]
        out[1][row] = nodes[node] if nodes[node] >= 0 else before - depth
        out[2][row], out[3][row] = lengths[above] / (2 if above == edge else 1), supports[above]
        tags[row] = nodes[node] < 0 and _cost(facts, node, towards) > 0
    return end
