"""The sums over all genes that a search asks for."""

import functools
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dqtree.base.arrays import Bytes, Floats
from dqtree.kernels.blocks import Blocks, as_blocks
from dqtree.kernels.colourings import Colouring
from dqtree.kernels.genes import DECAY, GENES_PER_SUM, Genes
from dqtree.kernels.sweep import Precision, sweep, topologies
from dqtree.kernels.weigh import weights
from dqtree.scheduler.engine import PIECES_PER_THREAD, Engine, split_evenly

Colourings = Sequence[Colouring] | Bytes  # as bit sets, or as flags

_SMALLEST_PIECE = 3000  # gene nodes times vectors; less takes a thread longer to fetch than to do


@dataclass(frozen=True)
class QuartetSums:
    """Each call is one step of the engine, so ask for as much at once as you can."""

    taxa: int
    add_up: Callable[..., Any]  # (function, *arguments, over=blocks): its sum over the genes
    rough: Precision = np.float64  # enough to explore with

    @classmethod
    def at_hand(cls, genes: Genes, taxa: int, engine: Engine) -> "QuartetSums":
        """Sums over genes in this process, with the help of whichever of its threads are idle."""
        decays = genes.edges[:1000, DECAY]  # with long branches, single precision would run out of range
        rough = np.float32 if decays.sum() > 0.3 * len(decays) else np.float64
        return cls(taxa, functools.partial(_add_up_at_hand, genes, engine), rough)

    def placements(self, colourings: Colourings, is_rough: bool = False) -> Floats:
        """For each asked taxon of each colouring, the weight that joins it to each of the groups."""
        precision = self.rough if is_rough else np.float64
        return self.add_up(_placements, precision, over=as_blocks(colourings, self.taxa, is_cut=False))

    def topologies(self, quadripartitions: Colourings) -> Floats:
        """For each (A, B, C, D), the weights of AD|BC, BD|AC and CD|AB."""
        return self.add_up(_topologies, over=as_blocks(quadripartitions, self.taxa))

    def weights(self, tripartitions: Colourings) -> Floats:
        """Over a tree's nodes these add up to twice its score."""
        return self.add_up(_weights, over=as_blocks(tripartitions, self.taxa))


def _add_up_at_hand(
    genes: Genes, engine: Engine, function: Callable[..., Floats], *arguments: Any, over: Blocks
) -> Floats:
    if not (idle := engine.idle):
        return function(genes, over, *arguments)
    wanted = min(PIECES_PER_THREAD * (idle + 1), genes.nodes * len(over) // _SMALLEST_PIECE)
    runs = [genes]
    if len(over) < wanted // 2:  # too few questions to go round, so the genes are shared out too
        runs = [genes.run(first, first + GENES_PER_SUM) for first in range(0, genes.size, GENES_PER_SUM)]
    pieces = [(run, part) for part in split_evenly(over, -(-wanted // len(runs))) for run in runs]
    answers = engine.map(lambda piece: function(*piece, *arguments), pieces)
    starts = range(0, len(answers), len(runs))
    return np.concatenate([functools.reduce(operator.iadd, answers[at : at + len(runs)]) for at in starts])


def _placements(genes: Genes, blocks: Blocks, precision: Precision) -> Floats:
    [block] = blocks
    return sweep(genes, block.flags, precision)


def _topologies(genes: Genes, blocks: Blocks) -> Floats:
    return np.concatenate([topologies(block.apply(genes)[0], block.flags) for block in blocks])


def _weights(genes: Genes, blocks: Blocks) -> Floats:
    sums = []
    for block in blocks:
        cut_genes, pairs = block.apply(genes)
        sums.append(weights(cut_genes, block.flags, pairs))
    return np.concatenate(sums)
