"""The greedy consensus of clusters, each a row of 64-bit words without taxon 0."""

import numpy as np

from dqtree.base.arrays import Ints
from dqtree.base.compiled import kernel


def compatible_prefix(clusters: Ints, most: int) -> Ints:
    """The rows that fit with all accepted ones before them."""
    accepted = np.empty(most, np.int64)
    return accepted[: _accept(clusters, accepted)]


@kernel
def _accept(clusters: Ints, accepted: Ints) -> int:
    """clusters: (rows, words). Fills `accepted` with rows, and returns how many."""
    count = 0
    for row in range(len(clusters)):
        if count == len(accepted):
            break
        for other in accepted[:count]:
            shared = only_here = only_there = np.uint64(0)
            for word in range(clusters.shape[1]):
                here, there = clusters[row, word], clusters[other, word]
                shared, only_here, only_there = (
                    shared | here & there,
                    only_here | here & ~there,
                    only_there | there & ~here,
                )
            if shared and only_here and only_there:
                break
        else:
            accepted[count], count = row, count + 1
    return count
