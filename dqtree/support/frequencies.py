"""How many genes' worth of quartets show each of the three topologies round a branch."""

from collections.abc import Sequence

import numpy as np

from dqtree.base.arrays import Floats, sum_in_order
from dqtree.genes.gene_set import GeneSet
from dqtree.kernels.blocks import Blocks, as_blocks
from dqtree.kernels.colourings import ASKED, Colouring
from dqtree.kernels.genes import Genes, leaf_weights
from dqtree.kernels.sweep import topologies_by_gene


def frequencies(genes: GeneSet, quadripartitions: Sequence[Colouring]) -> Floats:
    """For each (A, B, C, D), sets of species, the frequencies of AB|CD, AC|BD and AD|BC.

    D may be C again, for the branch above a species with several individuals.
    """
    if not quadripartitions:
        return np.empty((0, 3))
    blocks = as_blocks(quadripartitions, genes.taxa, is_cut=genes.individuals.max() > 1 or None)
    if genes.weighting.scheme == "none":
        return genes.add_up(_shares, over=blocks)[:, ::-1]
    sums = genes.add_up(_moments, over=blocks)
    weights, squares = sums[:, 2::-1], sums[:, 3:]
    # With t a gene's total, the shares weights / sum(t) are scaled to Kish's effective number of genes,
    # sum(t)² / sum(t²), which is lower where a few genes carry the weight.
    total = weights.sum(axis=1, keepdims=True)
    return np.divide(weights * total, squares, out=np.zeros(weights.shape), where=squares > 0)


def _shares(genes: Genes, blocks: Blocks) -> Floats:
    """Each gene counts once: its quartets over all those that its leaves could form."""
    sums = []
    for block in blocks:
        part, flags = block.apply(genes)[0], block.flags
        leaves = leaf_weights(part, flags.shape[1])
        a, b, c, d, both = (leaves @ (flags & f == f).T.astype(float) for f in (1, 2, 4, ASKED, 4 | ASKED))
        # Where D is C again, its two leaves must differ.
        possible = np.maximum(a * b * (c * d - both), 1)
        sums.append(sum_in_order(topologies_by_gene(part, flags) / possible[:, :, None]))
    return np.concatenate(sums)


def _moments(genes: Genes, blocks: Blocks) -> Floats:
    sums = []
    for block in blocks:
        weights = topologies_by_gene(block.apply(genes)[0], block.flags)
        totals = weights[..., 0] + weights[..., 1] + weights[..., 2]
        sums.append(np.column_stack([sum_in_order(weights), sum_in_order(totals * totals)]))
    return np.concatenate(sums)
