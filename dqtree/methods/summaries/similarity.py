"""The quartet similarity of the taxa, and the tree that UPGMA makes of it."""

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.base.errors import InputError
from dqtree.genes.gene_set import GeneSet
from dqtree.kernels.completion import Reference
from dqtree.kernels.similarity import pair_counts
from dqtree.trees.upgma import upgma

MOST_TAXA = 3000  # each thread holds a few matrices of 16 bytes a pair


def check_taxa(taxa: int) -> None:
    if taxa > MOST_TAXA:
        raise InputError(f"this method takes at most {MOST_TAXA:,} taxa, not {taxa:,}; use the default one")


def similarity_matrix(genes: GeneSet) -> Floats:
    """The share of the resolved quartets of two taxa in which they are a pair. Needs unweighted genes."""
    check_taxa(genes.taxa)
    counts = genes.add_up(pair_counts, genes.taxa)
    return np.divide(counts[..., 0], counts[..., 1], out=np.zeros(counts.shape[:2]), where=counts[..., 1] > 0)


def as_reference(similarity: Floats) -> Reference:
    leaves = {taxon: [taxon] for taxon in range(len(similarity))}
    joins: dict[int, list[int]] = {taxon: [] for taxon in leaves}
    for rank, (kept, absorbed, _) in enumerate(upgma(-similarity)):
        leaves[kept] += leaves.pop(absorbed)
        joins[kept] += [rank, *joins.pop(absorbed)]
    return Reference(similarity, np.argsort(leaves[0]), np.array(joins[0]))
