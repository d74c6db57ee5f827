"""Turn a sweep of a species tree's nodes into the score of placing each taxon on each branch."""

import numpy as np

from dqtree.base.arrays import Floats, Ints
from dqtree.base.compiled import kernel


def branch_scores(placements: Floats, branch_above: Ints) -> Floats:
    """A row for each taxon and a column for each branch, relative to the branch above the top.

    Nodes come children first, each with the groups (left, right, above). Branch 2i + side hangs
    from node i, and the last one is above the top.
    """
    g = placements.reshape(len(branch_above), -1, 3)
    scores = np.zeros((2 * len(g) + 1, g.shape[1]))
    _walk_down(g, branch_above, scores)
    return scores.T


@kernel
def _walk_down(g: Floats, branch_above: Ints, scores: Floats) -> None:
    """Crossing a node changes only on which of its sides the taxon lies."""
    for node in range(len(g) - 1, -1, -1):
        for taxon in range(g.shape[1]):
            for side in range(2):
                gain = g[node, taxon, side] - g[node, taxon, 2]
                scores[2 * node + side, taxon] = scores[branch_above[node], taxon] + gain
