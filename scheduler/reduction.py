"""Add shards' results in one binary tree over their numbers.

A floating-point sum depends on its order. With the order fixed, anyone may add any results that are
siblings in that tree, and the total is the same to the last bit.
"""

import functools
import operator
from collections.abc import Iterable
from typing import Any

Partial = dict[tuple[int, int], Any]  # (level, index): the sum of shards index << level and up


def add(partial: Partial, index: int, value: Any, level: int = 0) -> None:
    while (level, index ^ 1) in partial:
        sibling = partial.pop((level, index ^ 1))
        value = sibling + value if index & 1 else value + sibling
        level, index = level + 1, index >> 1
    partial[level, index] = value


def merged(partials: Iterable[Partial]) -> Partial:
    result: Partial = {}
    for partial in partials:
        for (level, index), value in partial.items():
            add(result, index, value, level)
    return result


def total(partial: Partial) -> Any:
    """The sum, once every shard is in."""
    return functools.reduce(operator.add, (partial[key] for key in sorted(partial, reverse=True)))
