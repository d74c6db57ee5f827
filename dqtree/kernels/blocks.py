"""Batches of colourings, each with the cut of the genes that is enough for it.

Colourings of neighbouring species-tree nodes tell few sets of taxa apart. Cutting the genes down to
those sets makes a pass over a large tree cost far less than the square of its taxa.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dqtree.base.arrays import Bytes, Floats, Ints
from dqtree.base.compiled import kernel
from dqtree.kernels.colourings import Colouring, as_flags
from dqtree.kernels.cut import DROPPED, cut
from dqtree.kernels.genes import Genes
from dqtree.kernels.weigh import NO_PAIRS

CUT_FROM_TAXA = 257


class Block(NamedTuple):
    flags: Bytes  # by unit
    unit_of: Ints | None = None  # None: each taxon is a unit
    unmerged_from: int = 0

    def apply(self, genes: Genes) -> tuple[Genes, Floats]:
        if self.unit_of is None:
            return genes, NO_PAIRS
        return cut(genes, self.unit_of, unmerged_from=self.unmerged_from)


def as_blocks(colourings: Sequence[Colouring], taxa: int, is_cut: bool | None = None) -> list[Block]:
    """By default the genes are cut where the taxa are many."""
    if not (taxa >= CUT_FROM_TAXA if is_cut is None else is_cut):
        return [Block(as_flags(colourings, taxa))] if colourings else []
    size = 64 * max(1, math.isqrt(taxa) // 40)
    starts = range(0, len(colourings), size)
    return [_cut_block(as_flags(colourings[start : start + size], taxa)) for start in starts]


def _cut_block(flags: Bytes) -> Block:
    taxa = flags.shape[1]
    unit_of, has_two_flags = np.zeros(taxa, np.int32), np.zeros(taxa, np.uint8)
    _find_units(flags, unit_of, has_two_flags, np.empty(16 * taxa, np.int32))
    unit_of[has_two_flags > 0] += taxa  # such leaves can be in a quartet together, so they cannot merge
    kinds, examples, units = np.unique(unit_of, return_index=True, return_inverse=True)
    units[~flags.any(axis=0)] = DROPPED
    return Block(np.ascontiguousarray(flags[:, examples]), units.astype(np.int32), int((kinds < taxa).sum()))


@kernel
def _find_units(flags: Bytes, unit_of: Ints, has_two_flags: Bytes, renamed: Ints) -> None:
    """Split the taxa, colouring by colouring, into sets that always have the same flags.

    flags: (colourings, taxa). unit_of, has_two_flags: (taxa). renamed: (16 taxa).
    """
    units = 1
    for colouring in range(len(flags)):
        for key in range(16 * units):
            renamed[key] = -1
        units = 0
        for taxon in range(flags.shape[1]):
            flag = np.int64(flags[colouring, taxon])
            key = 16 * unit_of[taxon] + flag
            if renamed[key] < 0:
                renamed[key] = units
                units += 1
            unit_of[taxon] = renamed[key]
            has_two_flags[taxon] |= flag & (flag - 1) != 0
