"""CASTLES-II (Tabatabaee, Zhang, Warnow and Mirarab 2023), as ASTRAL-IV computes it.

Genes part before their species do, so their outer paths are too long, and their middle paths are longer
where they match the species tree. The difference between matching and other quartets tells by how much.
"""

import math
from typing import NamedTuple

_LOWEST_P = -0.125  # the terminal formula has a pole at -1/4


class Means(NamedTuple):
    """Of one path, over the matching quartets and over the others. A mean over nothing is 0."""

    matching: float
    other: float


class InnerBranch(NamedTuple):
    p: float  # the chance that two lineages coalesce in it; an estimate, so it may be negative
    d: float  # its length in coalescent units
    length: float


def inner_branch(matching: float, others: float, middle: Means, genes: int, sites: float) -> InnerBranch:
    """From the numbers of quartets and their middle paths."""
    p = (matching - (others + 1) / 2) / (matching + others + 1)
    d = -math.log(max(1 - p, 1e-300))
    delta = (middle.matching - middle.other) / (middle.other + 1 / sites)
    if delta > 0 and middle.other > 0:
        return InnerBranch(p, d, _in_coalescent_units(delta) * middle.other)
    weight = (d * math.log10(genes)) ** 2
    return InnerBranch(
        p, d, (weight * middle.matching + _in_coalescent_units(0.001) * middle.other) / (weight + 1)
    )


def terminal_below(above: InnerBranch, outer: Means) -> float | None:
    """For a taxon just below an inner branch. None where the formula cannot be trusted."""
    p, d, length = above
    if p < _LOWEST_P:
        return None
    unsorted = length * (d - p) / d if d else 0.0
    correction = (unsorted + (outer.matching - outer.other) * (1 + 2 * p) / 3) / ((1 + 4 * p) / 5)
    return abs(outer.other + correction - length)


def terminal_beside(sibling: InnerBranch, outer: Means) -> float:
    """For a taxon whose sibling is an inner branch."""
    return abs(outer.other - (outer.matching - outer.other) * (2 - 1 / (1 + sibling.p)) / 3)


def _in_coalescent_units(x: float) -> float:
    """1 + x + W(-(2x + 3) exp(-x - 1) / 3). With w = -W in (0, 1], log w - w rises, so bisection finds it."""
    wanted, low, high = math.log1p(2 * x / 3) - x - 1, 0.0, 1.0
    for _ in range(50):
        w = (low + high) / 2
        low, high = (w, high) if math.log(w) - w < wanted else (low, w)
    return 1 + x - w
