"""Gene trees under the multispecies coalescent, quickly, with noise in place of their estimation.

A branch that drew few substitutions gets a low support, and one that drew none is rearranged at random.
The first genes of a long run are those of a shorter one.
"""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

HEIGHT = 8.0  # coalescent units from the species' root to their tips
SUBSTITUTIONS = 0.01  # per site and coalescent unit
SITES = 600

Item = TypeVar("Item")


class Split(NamedTuple):
    """A node of a species tree, which is a list of them with children before parents."""

    children: tuple[int, ...]
    height: float


class Lineage(NamedTuple):
    """A node of a gene tree."""

    height: float
    children: tuple["Lineage", ...]
    name: str = ""


class _Clade(NamedTuple):
    children: list[str]
    label: str
    is_arbitrary: bool


def noisy_genes(taxa: int, count: int) -> tuple[str, Iterator[str]]:
    """Return a Yule species tree and its genes, as Newick."""
    rng = random.Random(1)
    species = species_tree(rng, taxa)

    def gene() -> str:
        rate = gene_rate(rng)
        return estimated(rng, gene_tree(rng, species)[0], rate)

    return species_newick(species), (gene() for _ in range(count))


def species_tree(rng: random.Random, taxa: int, height: float = HEIGHT) -> list[Split]:
    """Return a Yule tree of this height in coalescent units."""
    nodes, live, time = [Split((), 0.0)] * taxa, list(range(taxa)), 0.0
    while len(live) > 1:
        time += rng.expovariate(len(live))
        nodes.append(Split((_take(rng, live), _take(rng, live)), time))
        live.append(len(nodes) - 1)
    return [Split(node.children, node.height * height / time) for node in nodes]


def species_newick(species: list[Split]) -> str:
    texts: list[str] = []
    for number, node in enumerate(species):
        below = [f"{texts[child]}:{node.height - species[child].height:.5f}" for child in node.children]
        texts.append(f"({','.join(below)})" if below else f"t{number}")
    return texts[-1] + ";"


def gene_rate(rng: random.Random) -> float:
    """Return a gene's substitutions per site and coalescent unit."""
    return SUBSTITUTIONS * math.exp(rng.uniform(-1, 1))


def sampled(rng: random.Random, taxon: int, missing: float = 0.0) -> list[Lineage]:
    """Return a taxon's one lineage, or none with the chance `missing`."""
    return [Lineage(0.0, (), f"t{taxon}")] if rng.random() >= missing else []


def gene_tree(rng: random.Random, species: list[Split], missing: float = 0.0) -> list[Lineage]:
    """Return a list of the gene's root, which is empty if every taxon is missing."""
    pools: list[list[Lineage]] = []
    for number, node in enumerate(species):
        below = [x for c in node.children for x in coalesce(rng, pools[c], species[c].height, node.height)]
        pools.append(below if node.children else sampled(rng, number, missing))
    return coalesce(rng, pools[-1], species[-1].height, math.inf)


def coalesce(rng: random.Random, lineages: list[Lineage], time: float, end: float) -> list[Lineage]:
    """Return the lineages of one population that are left at the time `end`."""
    while len(lineages) > 1:
        time += rng.expovariate(len(lineages) * (len(lineages) - 1) / 2)
        if time > end:
            break
        lineages.append(Lineage(time, (_take(rng, lineages), _take(rng, lineages))))
    return lineages


def topology(node: Lineage) -> str:
    """Return a true gene tree as Newick without its semicolon."""
    return node.name or f"({','.join(map(topology, node.children))})"


def estimated(rng: random.Random, root: Lineage, rate: float) -> str:
    """Return a gene as unrooted Newick, with noise, supports in percent, and lengths."""
    sides = _noisy_children(rng, root, rate)
    inner, other = sides if sides[0].startswith("(") else sides[::-1]
    return f"({inner[1 : inner.rindex(')')]},{other});"


def _noisy_children(rng: random.Random, node: Lineage, rate: float) -> list[str]:
    parts = [_noisy_branch(rng, child, node.height - child.height, rate) for child in node.children]
    for side in (0, 1):
        if isinstance(clade := parts[side], _Clade):
            sibling = parts[1 - side]
            if clade.is_arbitrary and isinstance(sibling, str) and (swap := int(rng.random() * 3)) < 2:
                clade.children[swap], parts[1 - side] = sibling, clade.children[swap]
            parts[side] = f"({','.join(clade.children)}){clade.label}"
    return list(map(str, parts))


def _noisy_branch(rng: random.Random, node: Lineage, time: float, rate: float) -> _Clade | str:
    length = time * rate * rng.uniform(0.6, 1.4)
    if node.name:
        return f"{node.name}:{length:.5f}"
    hits = length * SITES * rng.expovariate(1.0)
    children = _noisy_children(rng, node, rate)
    if hits < 0.5:
        return _Clade(children, f"{int(rng.random() * 45)}:0.00001", True)
    return _Clade(children, f"{round(100 * (1 - math.exp(-hits)))}:{length:.5f}", False)


def _take(rng: random.Random, items: list[Item]) -> Item:
    place = int(rng.random() * len(items))
    items[place], items[-1] = items[-1], items[place]
    return items.pop()
