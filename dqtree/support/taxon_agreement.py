"""How far each taxon's gene quartets agree with the tree, and which taxa stand out."""

import numpy as np

from dqtree.base.arrays import Floats, Mask
from dqtree.base.progress import show_progress
from dqtree.genes.gene_set import GeneSet
from dqtree.kernels.colourings import ASKED
from dqtree.trees.tree import Tree

_MOST_PARTNERS = 512  # taxa from which the other three of a quartet come, which keeps the time linear
_ANSWERS_AT_ONCE = 2**21
_LEAST_GAP, _DEVIATIONS = 0.08, 5  # below the median, for a taxon to stand out


def taxon_agreements(genes: GeneSet, tree: Tree) -> Floats:
    """Return for each taxon the share of its quartets' weight that a binary tree shows; NaN without any.

    The tree shows xa|bc at the one node where b and c part, with x and a on its third side.
    """
    is_partner = np.zeros(genes.taxa, np.uint8)
    is_partner[tree.order[:: -(-tree.taxa // _MOST_PARTNERS)]] = 1
    partners, shown = tree.totals(is_partner), np.zeros(genes.taxa)
    nodes = [sides for sides in map(tree.sides, tree.downwards()) if all(partners[side] for side in sides)]
    tips = [side for side in (-tree.top, *tree.clades) if tree.size(side) == partners[side] == 1]
    nodes += [(-tip, tip, tip) for tip in tips if genes.individuals[tree.first(tip)] > 1]
    for at in range(0, len(nodes), size := max(_ANSWERS_AT_ONCE // genes.taxa, 1)):
        show_progress("measuring each taxon's agreement", at, len(nodes))
        flags = tree.flags(nodes[at : at + size], genes.taxa)
        g = genes.sums.placements((flags * is_partner + ASKED).astype(np.uint8)).reshape(len(flags), -1, 3)
        # Two individuals come as b and c, and back.
        orders = np.where((flags == 6).any(axis=1), 2, 1)[:, None]
        shown += (sum(g[..., side] * (flags == 1 << side) for side in range(3)) / orders).sum(axis=0)
    total = genes.sums.placements((7 * is_partner[None] + ASKED).astype(np.uint8))[:, 0] / 2
    return np.minimum(np.divide(shown, total, out=np.full(genes.taxa, np.nan), where=total > 0), 1)


def stand_out(agreements: Floats) -> Mask:
    """Return which taxa agree far less than most do."""
    middle = np.nanmedian(agreements)
    # As a standard deviation, were they normal.
    deviation = 1.4826 * np.nanmedian(np.abs(agreements - middle))
    return agreements < middle - max(_LEAST_GAP, _DEVIATIONS * deviation)
