"""Colourings of the taxa, as the kernels take them: one byte of flags per taxon and colouring."""

from collections.abc import Sequence

import numpy as np

from dqtree.base.arrays import Bytes
from dqtree.kernels.lanes import LANES

ASKED = 8  # the flag of the taxa whose sums are wanted; 1, 2 and 4 are the three groups

Colouring = tuple[int, ...]  # the three groups and perhaps the asked taxa, as bit sets


def as_flags(colourings: Sequence[Colouring], taxa: int) -> Bytes:
    """One row per colouring."""
    width = (taxa + 7) // 8
    packed = b"".join([group.to_bytes(width, "little") for colouring in colourings for group in colouring])
    sets = np.frombuffer(packed, np.uint8).reshape(len(colourings), -1, width)
    bits = np.unpackbits(sets, axis=2, count=taxa, bitorder="little")
    flags = bits[:, 0].copy()
    for group in range(1, bits.shape[1]):
        flags += bits[:, group] * np.uint8(1 << group)
    return flags


def in_lanes(flags: Bytes, lanes: int = LANES, multiple: int = 1) -> Bytes:
    """The flags by block of colourings, taxon and lane, in a multiple of blocks. Spare lanes have none."""
    step = lanes * multiple
    padded = np.zeros((-(-len(flags) // step) * step, flags.shape[1]), np.uint8)
    padded[: len(flags)] = flags
    return np.ascontiguousarray(padded.reshape(-1, lanes, flags.shape[1]).transpose(0, 2, 1))
