"""A run of gene trees as flat arrays, just as they were written: roots and polytomies included."""

import hashlib
import json
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from dqtree.base.arrays import Floats, Ints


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

    @classmethod
    def of_topology(cls, nodes: list[int]) -> "Shard":
        """One bare tree, whose taxa are named by their numbers."""
        absent, taxa = np.full(len(nodes), np.nan), [f"{taxon:06d}" for taxon in range(max(nodes) + 1)]
        return cls(taxa, np.array([0, len(nodes)]), np.array(nodes, np.int32), absent, absent, [])

    def with_root_leaf(self) -> "Shard":
        """Each tree beside one more leaf, numbered after the taxa, which marks where its root is."""
        ends = np.repeat(self.offsets[1:], 2)
        return replace(
            self,
            offsets=self.offsets + 2 * np.arange(len(self.offsets)),
            nodes=np.insert(self.nodes, ends, np.tile([len(self.taxa), -2], self.genes)),
            lengths=np.insert(self.lengths, ends, np.nan),
            supports=np.insert(self.supports, ends, np.nan),
        )

    @property
    def genes(self) -> int:
        return len(self.offsets) - 1

    @property
    def leaves(self) -> int:
        return int(np.count_nonzero(self.nodes >= 0))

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
