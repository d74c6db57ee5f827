"""The mean length of each taxon's own branch in the genes."""

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.base.compiled import kernel
from dqtree.lengths.measured_genes import LENGTH, MeasuredGenes, cut_measured


def own_branch_sums(genes: MeasuredGenes, taxa: int, has_individuals: bool) -> Floats:
    """(taxa, 2): leaves and their lengths. Several individuals count once where they form a subtree."""
    out = np.zeros((taxa, 2))
    _add_own_branches(
        cut_measured(genes, np.arange(taxa, dtype=np.int32), taxa) if has_individuals else genes, out
    )
    return out


@kernel
def _add_own_branches(genes: MeasuredGenes, out: Floats) -> None:
    for gene in range(len(genes.offsets) - 1):
        root = genes.offsets[gene + 1] - 1
        for node in range(genes.offsets[gene], root + 1):
            for side in range(2):
                child, edges = genes.children[node, side], genes.edges[node]
                if child < 0:  # the root's two edges are one
                    out[~child, 0] += 1
                    out[~child, 1] += edges[side, LENGTH] + (edges[1 - side, LENGTH] if node == root else 0.0)
