"""A run of gene trees as flat arrays, just as they were written: roots and polytomies included."""

import hashlib
import json
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dqtree.storage.arrays import Floats, Ints


class Origin(NamedTuple):
    """Consecutive trees of one file."""

    file: str
    first_tree: int
    gene_names: list[str]  # empty strings where the file gives none


@dataclass(frozen=True)
class Shard:
    taxa: list[str]  # sorted
    offsets: Ints  # tree i is nodes[offsets[i] : offsets[i + 1]]
    nodes: Ints  # children first; a leaf's index in `taxa`, or minus an inner node's number of children
    lengths: Floats  # of the branch above each node; NaN where absent
    supports: Floats  # likewise
    origins: list[Origin]

    @property
    def genes(self) -> int:
        return len(self.offsets) - 1

    @property
    def nbytes(self) -> int:
        return self.nodes.nbytes + self.lengths.nbytes + self.supports.nbytes

    def digest(self) -> str:
        """A fingerprint of the trees alone, whatever files and spelling they came from."""
        digest = hashlib.sha256(json.dumps(self.taxa).encode())
        for array, layout in zip(
            (self.offsets, self.nodes, self.lengths, self.supports), ("<i8", "<i4", "<f8", "<f8"), strict=True
        ):
            digest.update(np.ascontiguousarray(array, layout).data)
        return digest.hexdigest()
