"""Noisy gene trees from a species tree with pulses of gene flow, under the network coalescent.

A pulse joins branches that are two to six inner branches apart. The pulses' cycles share no node.
"""

import math
import random
from typing import NamedTuple

from benchmarks.simulators.noisy_genes import (
    Lineage,
    Split,
    coalesce,
    estimated,
    gene_rate,
    sampled,
    species_tree,
)

_ATTEMPTS = 100_000


class Pulse(NamedTuple):
    """Gene flow at one time. A branch has the number of the node below it."""

    time: float
    recipient: int
    donor: int
    share: float
    between: set[int]


class Network(NamedTuple):
    """A species tree with its pulses, and its genes as Newick."""

    species: list[Split]
    pulses: list[Pulse]
    genes: str

    def taxa_below(self, node: int) -> set[str]:
        return set().union(*map(self.taxa_below, self.species[node].children)) or {f"t{node}"}

    def blobs(self) -> str:
        """Return the species tree as Newick, without the branches between a pulse's two lineages."""
        gone, texts = set().union(*(pulse.between for pulse in self.pulses)), list[str]()
        for number, node in enumerate(self.species):
            inside = ",".join(texts[child] for child in node.children)
            texts.append(f"t{number}" if not inside else inside if number in gone else f"({inside})")
        return texts[-1] + ";"


def network(taxa: int, genes: int, pulses: int, seed: int) -> Network:
    """Return a Yule tree with pulses that each move 10% to 40% of the genes."""
    rng = random.Random(seed)
    species = species_tree(rng, taxa)
    chosen, lines = _choose_pulses(rng, species, pulses), []
    for _ in range(genes):
        rate = gene_rate(rng)
        lines.append(estimated(rng, _gene_tree(rng, species, chosen), rate) + "\n")
    return Network(species, chosen, "".join(lines))


def _choose_pulses(rng: random.Random, species: list[Split], count: int) -> list[Pulse]:
    parent = {child: number for number, node in enumerate(species) for child in node.children}

    def ancestors(node: int) -> list[int]:
        return [parent[node], *ancestors(parent[node])] if node in parent else []

    pulses, used = list[Pulse](), set[int]()
    for _ in range(_ATTEMPTS):
        if len(pulses) == count:
            return pulses
        time = rng.uniform(0, species[-1].height) * rng.random()
        alive = [node for node in parent if species[node].height <= time < species[parent[node]].height]
        recipient, donor = rng.sample(alive, 2)
        one, other = ancestors(recipient), ancestors(donor)
        between, top = set(one) ^ set(other), next(node for node in one if node in other)
        if 2 <= len(between) <= 6 and top in parent and not used & (between | {top}):
            used |= between | {top}
            pulses.append(Pulse(time, recipient, donor, round(rng.uniform(0.1, 0.4), 2), between))
    raise ValueError(f"{count} pulses do not fit on this tree")


def _gene_tree(rng: random.Random, species: list[Split], pulses: list[Pulse]) -> Lineage:
    # Each population's lineages, and the time up to which they have coalesced.
    pools = {number: (sampled(rng, number), 0.0) for number, node in enumerate(species) if not node.children}

    def lineages_at(time: float, population: int) -> list[Lineage]:
        return coalesce(rng, *pools.pop(population), time)

    events: dict[float, int | Pulse] = {node.height: n for n, node in enumerate(species) if node.children}
    for time, event in sorted((events | {pulse.time: pulse for pulse in pulses}).items()):
        if isinstance(event, Pulse):
            taking, giving = lineages_at(time, event.recipient), lineages_at(time, event.donor)
            staying: list[Lineage] = []
            for lineage in taking:
                (giving if rng.random() < event.share else staying).append(lineage)
            pools[event.recipient], pools[event.donor] = (staying, time), (giving, time)
        else:
            pools[event] = [x for child in species[event].children for x in lineages_at(time, child)], time
    return lineages_at(math.inf, len(species) - 1)[0]
