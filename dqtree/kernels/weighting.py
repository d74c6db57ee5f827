"""How supports and lengths become the weights on a shard's edges."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from dqtree.base.arrays import Floats, Ints
from dqtree.kernels.genes import UNLABELLED, Genes, binary_genes
from dqtree.storage.shard import Shard
from dqtree.storage.survey import PERCENT_FROM, highest_supports

Scheme = Literal["hybrid", "support", "length", "none"]
Scale = tuple[float, float]


@dataclass(frozen=True)
class Weighting:
    scheme: Scheme = "none"
    scale: Scale = (0.0, 1.0)
    fraction_scale: Scale | None = None  # where scales are mixed: that of the trees not in percent
    collapse_below: float | None = None
    default_support: float | None = None  # for a branch without one

    @property
    def uses_supports(self) -> bool:
        return self.scheme in ("hybrid", "support")

    @property
    def uses_lengths(self) -> bool:
        return self.scheme in ("hybrid", "length")

    def apply(self, shard: Shard, taxon_numbers: Ints) -> Genes:
        nodes = len(shard.nodes)
        lengths = np.fmax(shard.lengths, 0.0) if self.uses_lengths else np.zeros(nodes)
        labels, supports, weak = shard.supports, np.ones(nodes), np.zeros(nodes, np.int8)
        if self.uses_supports:
            supports = _scaled(labels, self.scale)
        if self.fraction_scale:
            is_fraction = np.repeat(highest_supports(shard) < PERCENT_FROM, np.diff(shard.offsets))
            if self.uses_supports:
                supports = np.where(is_fraction, _scaled(labels, self.fraction_scale), supports)
            labels = np.where(is_fraction, np.round(100 * labels, 10), labels)
        if self.collapse_below is not None:
            weak[labels < self.collapse_below], weak[labels >= self.collapse_below] = 1, -1
        default = 0.0 if self.default_support is None else _scaled(np.array(self.default_support), self.scale)
        return binary_genes(shard, taxon_numbers, lengths, supports, weak, float(default))


def _scaled(labels: Floats, scale: Scale) -> Floats:
    return np.fmax(np.clip((labels - scale[0]) / (scale[1] - scale[0]), 0.0, 1.0), UNLABELLED)
