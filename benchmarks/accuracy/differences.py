"""Paired differences between two methods, with their standard errors."""

import statistics
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple


class Difference(NamedTuple):
    total: int
    standard_error: float

    def __str__(self) -> str:
        return f"{self.total:+} ± {self.standard_error:.0f}"

    def as_percent_of(self, whole: int) -> str:
        return f"{100 * self.total / whole:+.1f} ± {100 * self.standard_error / whole:.1f}"


def paired(draws: Iterable[object], first: Iterable[int], second: Iterable[int]) -> Difference:
    """Return the sum of the first counts less the second. Counts of one draw are one independent value."""
    by_draw = Counter[object]()
    for draw, one, other in zip(draws, first, second, strict=True):
        by_draw[draw] += one - other
    return Difference(by_draw.total(), statistics.stdev(by_draw.values()) * len(by_draw) ** 0.5)
