"""Batches of colourings, each with the cut of the genes that is enough for it.

Colourings of neighbouring species-tree nodes tell few sets of taxa apart. Cutting the genes down to
those sets makes a pass over a large tree cost far less than the square of its taxa.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dqtree.kernels.colourings import Colouring, as_flags
from dqtree.kernels.cut import DROPPED, cut
from dqtree.kernels.genes import Genes
from dqtree.kernels.weigh import NO_PAIRS
from dqtree.storage.arrays import Bytes, Floats, Ints
from dqtree.storage.compiled import kernel

CUT_FROM_TAXA = 257


class Block(NamedTuple):
    flags: Bytes  # by unit
    unit_of: Ints | None = None  # None: each taxon is a unit

    def apply(self, genes: Genes) -> tuple[Genes, Floats]:
        return (genes, NO_PAIRS) if self.unit_of is None else cut(genes, self.unit_of)


def as_blocks(
    colourings: Sequence[Colouring], taxa: int, taxon_of: Ints | None = None, cut_from: int = CUT_FROM_TAXA
) -> list[Block]:
    """`taxon_of` gives the taxon of each of the genes' leaf labels, if those are individuals."""
    if taxon_of is not None and np.array_equal(taxon_of, np.arange(taxa)):
        taxon_of = None
    if taxon_of is None and taxa < cut_from:
        return [Block(as_flags(colourings, taxa))] if colourings else []
    size = 64 * max(1, math.isqrt(taxa) // 40)
    blocks = []
    for start in range(0, len(colourings), size):
        flags = as_flags(colourings[start : start + size], taxa)
        blocks.append(_cut_block(flags if taxon_of is None else np.ascontiguousarray(flags[:, taxon_of])))
    return blocks


def _cut_block(flags: Bytes) -> Block:
    taxa = flags.shape[1]
    unit_of, is_alone = np.zeros(taxa, np.int32), np.zeros(taxa, np.uint8)
    _find_units(flags, unit_of, is_alone, np.empty(16 * taxa, np.int32))
    # Leaves that carry two flags can be in a quartet together, so they cannot merge.
    unit_of[is_alone > 0] = taxa + np.arange(np.count_nonzero(is_alone))
    _, examples, units = np.unique(unit_of, return_index=True, return_inverse=True)
    units[~flags.any(axis=0)] = DROPPED
    return Block(np.ascontiguousarray(flags[:, examples]), units.astype(np.int32))


@kernel
def _find_units(flags: Bytes, unit_of: Ints, is_alone: Bytes, renamed: Ints) -> None:
    """Split the taxa, colouring by colouring, into sets that always have the same flags."""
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
            is_alone[taxon] |= flag & (flag - 1) != 0
