"""A subproblem: some real taxa, and dummy taxa that stand for all the others."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dqtree.base.arrays import Floats, Ints

Side = NDArray[np.bool_]  # a bipartition of the units


@dataclass(frozen=True)
class Subproblem:
    unit_of: Ints  # for every taxon
    weight_of: Floats  # of each individual of a taxon; those of a unit add up to 1
    is_dummy: Side  # whether a unit may be several leaves of one gene

    @classmethod
    def whole(cls, individuals: Ints) -> "Subproblem":
        """A species of several individuals is a dummy taxon from the start."""
        return cls(np.arange(len(individuals), dtype=np.int32), 1 / individuals, individuals > 1)

    @property
    def units(self) -> int:
        return len(self.is_dummy)

    def part(self, kept: Side) -> "Subproblem":
        """The kept units and a new dummy, whose weight the other units share equally."""
        count = int(kept.sum())
        new_unit = np.where(kept, np.cumsum(kept) - 1, count).astype(np.int32)
        share = np.where(kept, 1.0, 1 / (self.units - count))
        return Subproblem(
            new_unit[self.unit_of], self.weight_of * share[self.unit_of], np.append(self.is_dummy[kept], True)
        )
