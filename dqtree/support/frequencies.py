"""How many genes' worth of quartets show each of the three topologies round a branch."""

from collections.abc import Sequence

import numpy as np

from dqtree.base.arrays import Bytes, Floats, sum_in_order
from dqtree.base.compiled import kernel
from dqtree.genes.gene_set import GeneSet
from dqtree.kernels.blocks import Blocks, as_blocks
from dqtree.kernels.colourings import ASKED, Colouring, into_lanes
from dqtree.kernels.genes import LEFT_DECAY, Genes
from dqtree.kernels.lanes import LANES, store, where, zeros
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
        possible = np.empty((part.size, len(flags) + LANES))
        _count_possible(part, flags, np.empty((flags.shape[1], LANES), np.uint8), possible)
        sums.append(
            sum_in_order(topologies_by_gene(part, flags) / np.maximum(possible[:, : len(flags), None], 1))
        )
    return np.concatenate(sums)


def _moments(genes: Genes, blocks: Blocks) -> Floats:
    sums = []
    for block in blocks:
        weights = topologies_by_gene(block.apply(genes)[0], block.flags)
        totals = weights[..., 0] + weights[..., 1] + weights[..., 2]
        sums.append(np.column_stack([sum_in_order(weights), sum_in_order(totals * totals)]))
    return np.concatenate(sums)


@kernel
def _count_possible(genes: Genes, flags: Bytes, colours: Bytes, out: Floats) -> None:
    """The choices of a leaf from each group. Where D is C again, those two must differ.

    flags: (colourings, taxa). colours: (taxa, lanes). out: (genes, colourings + lanes).
    """
    for first in range(0, len(flags), LANES):
        into_lanes(flags, first, colours)
        for gene in range(len(out)):
            a = b = c = d = both = zeros(out)
            for at in range(2 * genes.offsets[gene], 2 * genes.offsets[gene + 1]):
                taxon, leaves = ~genes.children[at >> 1, at & 1], genes.edges[at >> 1, LEFT_DECAY + (at & 1)]
                if taxon >= 0:
                    a, b = a + where(colours, taxon, 1, leaves), b + where(colours, taxon, 2, leaves)
                    in_c, is_d = where(colours, taxon, 4, leaves), where(colours, taxon, ASKED, 1.0)
                    c, d, both = c + in_c, d + is_d * leaves, both + in_c * is_d
            store(out[gene], first // LANES, a * b * (c * d - both))
