"""How many times each gene counts in a sample. Any shard works out its own part."""

import random
from dataclasses import dataclass

import numpy as np

from dqtree.storage.arrays import Ints

_BLOCK = 4096


def one_in(stride: int, genes: range) -> Ints:
    """One gene at random from each stretch: files are often sorted, and may repeat a pattern."""
    times = np.full(len(genes), int(stride == 1))
    for stretch in range(genes.start // stride, genes.stop // stride + 1) if stride > 1 else ():
        if (pick := stretch * stride + random.Random(stretch).randrange(stride)) in genes:
            times[pick - genes.start] = 1
    return times


@dataclass(frozen=True)
class Resample:
    """A bootstrap replicate: as many draws, with replacement, as there are genes."""

    seed: int
    genes: int

    def draws(self, genes: range) -> Ints:
        sizes = np.diff([*range(0, self.genes, _BLOCK), self.genes])
        totals = np.random.default_rng(self.seed).multinomial(self.genes, sizes / self.genes)
        blocks = range(genes.start // _BLOCK, (genes.stop - 1) // _BLOCK + 1)
        picks = (
            (sizes[b], np.random.default_rng([self.seed, b + 1]).integers(sizes[b], size=totals[b]))
            for b in blocks
        )
        times = np.concatenate([np.bincount(drawn, minlength=size) for size, drawn in picks])
        return times[genes.start % _BLOCK :][: len(genes)]
