"""How many times each gene counts in a sample. Any shard works out its own part."""

from dataclasses import dataclass

import numpy as np

from dqtree.base.arrays import Floats, Ints
from dqtree.storage.shard import Shard

_BLOCK = 4096
_GENES_PER_TAXON = 16  # that a sample is expected to hold, or all that there are


def covering_chances(share: float, occupancy: Ints) -> Floats:
    """For each taxon, the chance to give its genes so that a sample of this share has enough of them."""
    return np.clip(_GENES_PER_TAXON / np.maximum(occupancy, 1), share, 1)


@dataclass(frozen=True)
class Sample:
    """Each gene is in it with the highest chance among its taxa."""

    seed: int
    chances: Floats

    def draws(self, genes: range, shard: Shard, taxon_of: Ints) -> Ints:
        by_name = np.append(np.where(taxon_of >= 0, self.chances[taxon_of], 0), 0)
        chances = np.maximum.reduceat(by_name[np.maximum(shard.nodes, -1)], shard.offsets[:-1])
        stream = np.random.Generator(np.random.PCG64(self.seed).advance(genes.start))
        return (stream.random(len(genes)) < chances).astype(int)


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
