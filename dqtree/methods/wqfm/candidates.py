"""The bipartitions from which a subproblem's first one is chosen: the paper's algorithm 1."""

import functools

import numpy as np

from dqtree.base.arrays import Ints
from dqtree.methods.wqfm.subproblem import Side, Subproblem
from dqtree.trees.tree import Tree

ALL_UP_TO_UNITS = 6  # here single moves hardly reach other bipartitions, and all of them are only 25


class Candidates:
    def __init__(self, consensus: Tree, individuals: Ints) -> None:
        """In the order of the leaves, each branch of the consensus tree is a range."""
        self._individuals = individuals
        order, starts, ranges = list[int](), list[int](), []
        for node in consensus.to_postfix():
            if node >= 0:
                starts.append(len(order))
                order.append(node)
            else:
                starts[node:] = [starts[node]]
                ranges.append((starts[-1], len(order)))
        self._order, (self._starts, self._ends) = np.array(order), np.array(ranges).T

    def of(self, subproblem: Subproblem) -> Side:
        """A row for each distinct bipartition with two or more units on both sides."""
        units = subproblem.units
        if units <= ALL_UP_TO_UNITS:
            return _all_bipartitions(units)
        weights = np.zeros((len(self._order) + 1, units))
        shares = (subproblem.weight_of * self._individuals)[self._order]
        weights[np.arange(1, len(weights)), subproblem.unit_of[self._order]] = shares
        weights = weights.cumsum(axis=0)
        sides = _proper(weights[self._ends] - weights[self._starts] >= 0.5 - 1e-9)
        return sides if len(sides) else np.arange(units)[None] < units // 2


@functools.cache
def _all_bipartitions(units: int) -> Side:
    return _proper(np.arange(2**units)[:, None] >> np.arange(units) & 1 == 1)


def _proper(sides: Side) -> Side:
    sizes = sides.sum(axis=1)
    sides = sides[(sizes >= 2) & (sizes <= sides.shape[1] - 2)]
    sides ^= sides[:, :1].copy()
    return sides[list({row.tobytes(): number for number, row in enumerate(sides)}.values())]
