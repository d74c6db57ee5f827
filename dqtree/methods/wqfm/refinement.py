"""Fiduccia-Mattheyses passes over one bipartition."""

from collections.abc import Generator

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.methods.wqfm.subproblem import Side

MOST_PASSES = 10  # the paper never saw more than five
_MOVES_PAST_BEST = 64  # a longer run of losses is not made good, and a move costs a sweep
_NOISE = 1e-11

Refinement = Generator[Side, Floats, Side]  # yields a bipartition, and is sent the gains of its moves


def refine(start: Side) -> Refinement:
    """A pass moves units once each, the best first, and keeps the best bipartition on its way."""
    best = start
    for _ in range(MOST_PASSES):
        side, is_locked = best, np.zeros(len(start), np.bool_)
        total = highest = scale = 0.0
        moves_left = _MOVES_PAST_BEST
        while moves_left and (movable := _movable(side) & ~is_locked).any():
            gains = yield side
            unit = int(np.where(movable, gains, -np.inf).argmax())
            side = side.copy()
            side[unit], is_locked[unit] = not side[unit], True
            total, scale = total + gains[unit], scale + abs(gains[unit])
            moves_left -= 1
            if total > highest + _NOISE * max(scale, 1):
                best, highest, moves_left = side, total, _MOVES_PAST_BEST
        if not highest:
            break
    return best


def _movable(side: Side) -> Side:
    """Each side keeps two units, so that both subproblems are smaller."""
    first = np.count_nonzero(side)
    return np.where(side, first > 2, len(side) - first > 2)
