"""Gene trees in the form that the kernels walk: binary, with a weight on every edge."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dqtree.base.arrays import Floats, Ints
from dqtree.base.compiled import inlined, kernel
from dqtree.storage.shard import Shard

# The columns of `edges`: exp(-length) and the support of the edge above a node, and exp(-length) of
# the edges to those of its children that are leaves.
DECAY, SUPPORT, LEFT_DECAY, RIGHT_DECAY = range(4)
UNLABELLED = -1.0  # as a support; below all others, so that any label on the same edge wins


class Genes(NamedTuple):
    """Inner nodes only, children first. A gene's root has two children and is no real node.

    A child is an inner node's number within its gene, or `~taxon`. A lone leaf is the right child.
    """

    offsets: Ints  # (genes + 1): where each gene's nodes start
    children: Ints  # (nodes, 2)
    edges: Floats  # (nodes, 4)
    repeats: Floats  # (genes): how many times each gene counts

    @property
    def size(self) -> int:
        return len(self.offsets) - 1

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    @property
    def most_nodes(self) -> int:
        return int((self.offsets[1:] - self.offsets[:-1]).max(initial=0))


def empty_genes(repeats: Floats, nodes: int) -> Genes:
    offsets = np.zeros(len(repeats) + 1, np.int64)
    return Genes(offsets, np.empty((nodes, 2), np.int32), np.empty((nodes, 4)), repeats)


def trimmed(genes: Genes) -> Genes:
    """The same genes without the spare room at the end."""
    used = genes.offsets[-1]
    if used == len(genes.children):
        return genes
    return Genes(genes.offsets, genes.children[:used].copy(), genes.edges[:used].copy(), genes.repeats)


def joined(parts: Sequence[Genes]) -> Genes:
    sizes = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
    children = np.concatenate([part.children for part in parts])
    edges, repeats = np.concatenate([p.edges for p in parts]), np.concatenate([p.repeats for p in parts])
    return Genes(np.cumsum(sizes), children, edges, repeats)


def repeated(genes: Genes, times: Ints) -> Genes:
    """The genes, each counting this many times. Those that do not count are left out."""
    is_kept, sizes = times > 0, np.diff(genes.offsets)
    rows, offsets = np.repeat(is_kept, sizes), np.cumsum(np.append(0, sizes[is_kept]))
    return Genes(offsets, genes.children[rows], genes.edges[rows], times[is_kept].astype(np.float64))


def leaf_weights(genes: Genes, taxa: int) -> Floats:
    """For each gene and taxon, the sum of its leaves' decays: without lengths, their number."""
    gene = np.repeat(np.arange(genes.size), np.diff(genes.offsets))
    is_leaf = genes.children < 0
    cells = (gene[:, None] * taxa + ~genes.children)[is_leaf]
    weights = np.bincount(cells, genes.edges[:, LEFT_DECAY:][is_leaf], genes.size * taxa)
    return weights.reshape(genes.size, taxa).astype(np.float64)


def binary_genes(
    shard: Shard, taxon_numbers: Ints, lengths: Floats, supports: Floats, weak: Ints, default_support: float
) -> Genes:
    """Resolve polytomies with edges that weigh nothing, and join the edges round unary nodes and roots.

    `lengths` and `supports` (within 0..1, or UNLABELLED) are per node of the shard. An edge gets the
    `default_support` only if no part of it has a label. `weak` is 1 for a branch to contract, -1 for one
    to keep and 0 for one without a label, which follows the rest of its edge.
    """
    genes = empty_genes(np.ones(shard.genes), shard.leaves - shard.genes)
    deepest = int(np.diff(shard.offsets).max())
    stack, pending = np.empty((deepest, 2), np.int64), np.empty((deepest, 2))
    numbers = taxon_numbers.astype(np.int32)
    _make_binary(shard.offsets, shard.nodes, numbers, lengths, supports, weak, stack, pending, genes)
    genes.edges[genes.edges[:, SUPPORT] == UNLABELLED, SUPPORT] = default_support
    return genes


@inlined
def add_node(genes: Genes, row: int, left: int, right: int, left_decay: float, right_decay: float) -> None:
    """Write an inner node. The decays count only for children that are leaves."""
    if left < 0 <= right:
        left, right, left_decay, right_decay = right, left, right_decay, left_decay
    genes.children[row, 0], genes.children[row, 1] = left, right
    edges = genes.edges[row]
    edges[DECAY], edges[SUPPORT], edges[LEFT_DECAY], edges[RIGHT_DECAY] = 1.0, 0.0, left_decay, right_decay


@kernel
def _make_binary(
    offsets: Ints,
    nodes: Ints,
    taxon_numbers: Ints,
    lengths: Floats,
    supports: Floats,
    weak: Ints,
    stack: Ints,
    pending: Floats,
    out: Genes,
) -> None:
    """From a shard's arrays, each (its nodes). `stack` and `pending` are (nodes of the largest tree, 2)."""
    # The stack holds subtrees and their verdicts; `pending` the length and support above each.
    row = 0
    for gene in range(len(offsets) - 1):
        first, depth, root = row, 0, offsets[gene + 1] - 1
        while nodes[root] == -1:
            root -= 1
        for node in range(offsets[gene], root + 1):
            degree = -nodes[node]
            if node == root and degree == 2:  # one edge: move it all to the side that may be a leaf
                keep, clear = (1, 0) if stack[1, 0] < 0 else (0, 1)
                _extend(stack, pending, keep, pending[clear, 0], pending[clear, 1], stack[clear, 1])
                stack[clear, 1], pending[clear, 0], pending[clear, 1] = 0, 0.0, 0.0
            for _ in range(degree - 1):
                depth -= 1
                left, right = stack[depth - 1, 0], stack[depth, 0]
                left_decay = _finish_edge(stack, pending, depth - 1, out, first)
                add_node(out, row, left, right, left_decay, _finish_edge(stack, pending, depth, out, first))
                stack[depth - 1, 0], stack[depth - 1, 1] = row - first, 0
                pending[depth - 1, 0] = pending[depth - 1, 1] = 0.0
                row += 1
            if degree <= 0:
                stack[depth, 0], stack[depth, 1] = ~taxon_numbers[nodes[node]], 0
                pending[depth, 0] = 0.0
                depth += 1
            if degree != 1:  # a new edge starts here
                pending[depth - 1, 1] = UNLABELLED
            _extend(stack, pending, depth - 1, lengths[node], supports[node], weak[node])
        out.offsets[gene + 1] = row


@inlined
def _extend(stack: Ints, pending: Floats, at: int, length: float, support: float, weak: int) -> None:
    pending[at, 0] += length
    pending[at, 1] = max(pending[at, 1], support)
    if weak and stack[at, 1] >= 0:
        stack[at, 1] = weak


@inlined
def _finish_edge(stack: Ints, pending: Floats, at: int, out: Genes, first: int) -> float:
    subtree, decay = stack[at, 0], float(np.exp(-pending[at, 0]))
    if subtree >= 0 and stack[at, 1] <= 0:
        out.edges[first + subtree, DECAY], out.edges[first + subtree, SUPPORT] = decay, pending[at, 1]
    return decay
