"""Distances between taxa from weighted quartets or rooted triples, and the trees that they give back."""

import math

import numpy as np

from dqtree.storage.arrays import Floats, Ints
from dqtree.trees.minimum_evolution import minimum_evolution
from dqtree.trees.tree import Tree

TOPOLOGIES = np.array([[0, 1, 2, 3], [0, 2, 1, 3], [0, 3, 1, 2]])  # each as the columns of its two pairs


def dominant(counts: Floats, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Each row's most frequent topology, and its length in coalescent units (algorithm 5.2).

    Where all n genes agree, n - 1/2 of them count (remark 5.5).
    """
    resolved = counts[:, :3]
    most, total = resolved.max(axis=1), resolved.sum(axis=1)
    is_best = resolved >= most[:, None] * (1 - 1e-12)
    others = np.where(total - most > 1e-12 * total, total - most, 0.5)
    lengths = np.log(np.maximum(total / (1.5 * others), 1))
    return (is_best * (1 + rng.random(is_best.shape))).argmax(axis=1), lengths


def pair_sums(taxa: int, rows: Ints, columns: list[tuple[int, int]], weights: Floats) -> Floats:
    """The symmetric matrix that adds each row's weight for these pairs of its columns."""
    sums = np.zeros(taxa * taxa)
    for first, second in columns:
        sums += np.bincount(rows[:, first] * taxa + rows[:, second], weights, taxa * taxa)
    return sums.reshape(taxa, taxa) + sums.reshape(taxa, taxa).T


def separation(taxa: int, quartets: Ints, weights: Floats) -> Floats:
    """For each two taxa, the weight of the quartets ab|cd that part them."""
    return pair_sums(taxa, quartets, [(0, 2), (0, 3), (1, 2), (1, 3)], weights)


def as_distances(sums: Floats, constant: float) -> Floats:
    return (sums + constant) * (1 - np.eye(len(sums)))


def supertree(distances: Floats) -> tuple[Tree, dict[int, float]]:
    """Steps 2 and 3 of algorithm 5.1: the tree, with its inner branches back in the quartets' units."""
    tree, lengths = minimum_evolution(distances)
    sizes = {clade: (clade.bit_count(), len(distances) - clade.bit_count()) for clade in lengths}
    return tree, {c: max(length, 0.0) / math.prod(n - 1 for n in sizes[c]) for c, length in lengths.items()}
