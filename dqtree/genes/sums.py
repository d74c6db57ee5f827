"""The sums over all genes that a search asks for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.kernels.blocks import Block, as_blocks
from dqtree.kernels.colourings import Colouring, as_flags
from dqtree.kernels.genes import Genes
from dqtree.kernels.sweep import sweep, topologies
from dqtree.kernels.weigh import weights


@dataclass(frozen=True)
class QuartetSums:
    """Each call is one step of the engine, so ask for as much at once as you can."""

    taxa: int
    add_up: Callable[..., Any]  # (function, *arguments): its sum over the shards

    @classmethod
    def of(cls, genes: Genes, taxa: int) -> "QuartetSums":
        """Sums over genes that are at hand."""
        return cls(taxa, lambda function, *arguments: function(genes, *arguments))

    def placements(self, colourings: Sequence[Colouring]) -> Floats:
        """For each asked taxon of each colouring, the weight that joins it to each of the groups."""
        return self.add_up(sweep, as_flags(colourings, self.taxa))

    def topologies(self, quadripartitions: Sequence[Colouring]) -> Floats:
        """For each (A, B, C, D), the weights of AD|BC, BD|AC and CD|AB."""
        return self.add_up(_topologies, as_blocks(quadripartitions, self.taxa))

    def weights(self, tripartitions: Sequence[Colouring]) -> Floats:
        """Over a tree's nodes these add up to twice its score."""
        return self.add_up(_weights, as_blocks(tripartitions, self.taxa))


def _topologies(genes: Genes, blocks: list[Block]) -> Floats:
    return np.concatenate([topologies(block.apply(genes)[0], block.flags) for block in blocks])


def _weights(genes: Genes, blocks: list[Block]) -> Floats:
    sums = []
    for block in blocks:
        cut_genes, pairs = block.apply(genes)
        sums.append(weights(cut_genes, block.flags, pairs))
    return np.concatenate(sums)
