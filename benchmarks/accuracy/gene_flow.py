"""How well `dqtree flow` finds simulated gene flow, and how often it sees some where there is none."""

import random
from collections import Counter
from pathlib import Path

import dqtree
from benchmarks.accuracy.kept import kept
from benchmarks.accuracy.sets import SHAPING, UNSEEN, replicates
from benchmarks.inputs import Inputs
from benchmarks.pages import Table
from benchmarks.simulators.networks import network
from benchmarks.simulators.noisy_genes import gene_tree, species_tree, topology

_SEEDS = range(1001, 1031)  # tune nothing on these
_TAXA, _GENES, _PULSES = 30, 1000, 2
# Taxa, genes and runs.
_WITHOUT_FLOW = (
    *((10, 50, 300), (10, 1000, 200), (10, 100_000, 12)),
    *((100, 50, 100), (100, 1000, 16), (100, 10_000, 2)),
    *((1000, 50, 6), (1000, 1000, 2)),
)


def pulses(inputs: Inputs) -> Table:
    """Count the simulated pulses of gene flow that are found, and the branches in their blobs."""
    columns = "Branches in blobs", "Wrongly kept", "Others wrongly lost", "Pulses", "Found"
    columns += "The right way", "The wrong way", "False events"
    yield "Networks", *columns
    counts = sum(inputs.each("networks", _found_in_network, zip(_SEEDS)), Counter[str]())
    yield len(_SEEDS), *(counts[column] for column in columns)


def _found_in_network(seed: int) -> Counter[str]:
    true = network(_TAXA, _GENES, _PULSES, seed)
    flow = dqtree.flow(true.genes, threads=1)
    blobs = dqtree.compare(true.blobs(), flow.blobs)
    counts = Counter({"Wrongly kept": len(blobs.only_in_second), "Pulses": _PULSES})
    counts["Others wrongly lost"] = len(blobs.only_in_first)

    def is_near(group: tuple[str, ...], node: int) -> bool:
        taxa = true.taxa_below(node)
        return not taxa.isdisjoint(group) and len(group) <= 2 * len(taxa) + 2

    for pulse in true.pulses:
        same, turned = (
            [e for e in flow.events if is_near(e.recipient, recipient) and is_near(e.donor, donor)]
            for recipient, donor in ((pulse.recipient, pulse.donor), (pulse.donor, pulse.recipient))
        )
        counts["Branches in blobs"] += len(pulse.between)
        counts["Found"] += bool(same or turned)
        counts["The right way"] += any(event.is_directed for event in same)
        counts["The wrong way"] += any(event.is_directed for event in turned)
    counts["False events"] = len(flow.events) - counts["Found"]
    return counts


def estimated_without_flow(inputs: Inputs) -> Table:
    """Count false findings of gene flow in estimated genes."""
    yield "Set", "Runs", "Runs that report anything", "Branches lost", "Lost with `--tolerance 0`"
    for name in (*UNSEEN, *SHAPING):
        if found := inputs.each(name, _lost_branches, ((inputs, r.genes) for r in replicates(inputs, name))):
            usual, strict = zip(*found, strict=True)
            yield name, len(found), sum(map(bool, usual)), sum(usual), sum(strict)


def _lost_branches(inputs: Inputs, path: Path) -> list[int]:
    def count() -> list[int]:
        with dqtree.read(path, threads=1) as genes:
            tree = genes.infer()
            return [_lost(genes.flow(tree, tolerance=tolerance)) for tolerance in (None, 0)]

    return kept(inputs, path, "flow", count)


def true_without_flow(inputs: Inputs) -> Table:
    """Count false findings of gene flow in true genes."""
    yield "Taxa", "Genes", "Runs", "Runs that report anything"
    for taxa, genes, runs in _WITHOUT_FLOW:
        lost = inputs.each(f"{taxa} taxa", _lost_in_true_genes, ((taxa, genes, seed) for seed in range(runs)))
        yield f"{taxa:,}", f"{genes:,}", runs, sum(map(bool, lost))


def _lost_in_true_genes(taxa: int, count: int, seed: int) -> int:
    rng = random.Random(f"{taxa} {count} {seed}")
    species, missing = species_tree(rng, taxa, (2, 8)[seed % 2]), 0.3 * (seed % 4 > 1)
    roots = (root for _ in range(count) for root in gene_tree(rng, species, missing) if root.children)
    return _lost(dqtree.flow("".join(f"{topology(root)};\n" for root in roots), tolerance=0, threads=1))


def _lost(flow: dqtree.Flow) -> int:
    """Return how many branches lie in blobs."""
    return len(dqtree.compare(flow.species_tree, flow.blobs).only_in_first)
