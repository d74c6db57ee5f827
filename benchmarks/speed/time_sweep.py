"""Time the sweep on the given genes, in a process of its own, as numba fixes its target at import."""

import json
import sys
import time
from collections.abc import Callable

import numba
import numpy as np

from dqtree.base.arrays import Floats
from dqtree.genes.gene_set import GeneSet, Recipe
from dqtree.kernels.lanes import LANES, load, store, vectors
from dqtree.kernels.sweep import sweep
from dqtree.kernels.weighting import Weighting
from dqtree.scheduler.hardware import Engines
from dqtree.scheduler.reading import read_genes
from dqtree.scheduler.threads import ThreadEngine

COLOURINGS = 128
# Vector additions and multiplications for a node with 0, 1 or 2 leaves as children, up and down,
# counted in the compiled loop.
OPERATIONS = (153, 90, 42)


@numba.njit
def _nothing_but_arithmetic(room: Floats, turns: int) -> None:
    """Run twelve independent chains, half additions and half multiplications, as in the sweep."""
    a, b, c, d = load(room, 0), load(room, 1), load(room, 2), load(room, 3)
    e, f, g, h = load(room, 4), load(room, 5), load(room, 6), load(room, 7)
    i, j, k, m = load(room, 8), load(room, 9), load(room, 10), load(room, 11)
    one = load(room, 12)
    for _ in range(turns):
        a, b, c, d, e, f = a + one, b + one, c + one, d + one, e + one, f + one
        g, h, i, j, k, m = g * one, h * one, i * one, j * one, k * one, m * one
    store(room, 0, a + b + c + d + e + f + g + h + i + j + k + m)


def _fastest(work: Callable[[], object]) -> float:
    times = []
    for _ in range(6):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def main(path: str) -> None:
    engine = ThreadEngine()
    dataset, shards = read_genes(path, 0, Engines(engine, engine))
    number_of = {name: number for number, name in enumerate(sorted(dataset.names))}
    parts = GeneSet.of(engine, shards, Recipe(number_of, len(number_of), Weighting("length"))).at_hand().parts
    flags = (8 | 1 << np.random.default_rng(1).integers(0, 3, (COLOURINGS, len(number_of)))).astype(np.uint8)
    seconds = _fastest(lambda: [sweep(part, flags) for part in parts])
    kinds = sum(np.bincount((part.children < 0).sum(axis=1), minlength=3) for part in parts)
    room, turns = vectors(13), 10**7
    room[:] = 1
    peak = 12 * LANES * turns / _fastest(lambda: _nothing_but_arithmetic(room, turns))
    nanoseconds = 1e9 * seconds / COLOURINGS / dataset.survey.leaves
    gigaflops = float(kinds @ OPERATIONS) * COLOURINGS / seconds / 1e9
    print(json.dumps([LANES, nanoseconds, gigaflops, peak / 1e9]))


if __name__ == "__main__":
    main(sys.argv[1])
