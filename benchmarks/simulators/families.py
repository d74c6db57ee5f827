"""Gene families that duplicate, get lost and sort incompletely."""

import itertools
import re
from pathlib import Path

import numpy as np

from benchmarks.simulators.sequences import Node, species_tree


def family(rng: np.random.Generator, species: Node, rate: float, loss: float | None = None) -> Node | None:
    """Return a family, unless it dies out. `rate` is of duplications, and by default of losses too."""
    numbers, loss = itertools.count(1), rate if loss is None else loss

    def locus(node: Node, left: float) -> list[Node]:
        """Return the lineages at the top of what is left of a species branch."""
        wait = rng.exponential(1 / (rate + loss))
        if wait >= left:
            below = [lineage for child in node.children for lineage in locus(child, child.length)]
            return _coalesced(rng, below if node.children else [Node(f"{node.name}_{next(numbers)}")], left)
        if rng.random() < loss / (rate + loss):
            return []
        copy = _coalesced(rng, locus(node, left - wait), None)
        return _coalesced(rng, locus(node, left - wait) + copy, wait)

    return next(iter(_coalesced(rng, locus(species, 0), None)), None)


def _coalesced(rng: np.random.Generator, lineages: list[Node], time: float | None) -> list[Node]:
    """Return the lineages after so long, or else when one is left."""
    while len(lineages) > 1:
        wait = rng.exponential(2 / len(lineages) / (len(lineages) - 1))
        if time is not None and wait > time:
            break
        time = time and time - wait
        for lineage in lineages:
            lineage.length += wait
        lineages.append(Node(children=[lineages.pop(rng.integers(len(lineages))) for _ in range(2)]))
    for lineage in lineages:
        lineage.length += time or 0
    return lineages


def families(rng: np.random.Generator, species: Node, count: int, rate: float, scale: float) -> list[Node]:
    """Return families of four or more leaves, with `scale` substitutions per site and coalescent unit."""
    drawn = (family(rng, species, rate) for _ in itertools.count())
    found = list(itertools.islice((tree for tree in drawn if tree and len(tree.leaves()) > 3), count))
    for node in (node for tree in found for node in tree.nodes()):
        node.length *= scale
    return found


def write_large(path: Path, taxa: int, count: int, leaves: int = 0) -> Path:
    """Write true families for timing; with `leaves`, one of at least that size comes first."""
    rng = np.random.default_rng(taxa)
    species = species_tree(rng, taxa, 8.0)
    trees = families(rng, species, count, 0.1, 0.02)
    drawn = (family(rng, species, 0.5, 0.15) for _ in itertools.count())
    large = [next(t for t in drawn if t and leaves <= len(t.leaves()) < 1.3 * leaves)] if leaves else []
    path.write_text(re.sub(r"_\d+", "", "".join(tree.text() + "\n" for tree in large + trees)))
    return path
