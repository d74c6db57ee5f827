"""What dqtree makes of true gene trees: whether it finds the tree, and its supports and lengths."""

import functools
import itertools
from collections import defaultdict

import dendropy
import numpy as np

import dqtree
from benchmarks.inputs import Inputs
from benchmarks.pages import Table
from benchmarks.simulators.sequences import (
    Node,
    caterpillar,
    in_substitutions,
    pruned,
    species_tree,
    true_genes,
    with_rates,
)

TAXA, GENES = 20, (50, 200, 1000)
GROWING = (30, 100, 300, 1000, 3000, 10_000)
_WEIGHTINGS = ("none", "length")


def consistency(inputs: Inputs) -> Table:
    """Count the branches that `balanced` misses as true genes are added."""
    yield "Species tree", "Weighting", *(f"{count:,}" for count in GROWING)
    conditions = {"Anomaly zone": (True, 0.0), "Anomaly zone, half missing": (True, 0.5)}
    for title, condition in (conditions | {"Yule, half missing": (False, 0.5)}).items():
        missed = np.sum(inputs.each(title, _missed, ((*condition, seed) for seed in range(10))), axis=0)
        yield from ((title, f"`{name}`", *counts) for name, counts in zip(_WEIGHTINGS, missed, strict=True))


def _missed(is_anomalous: bool, missing: float, seed: int) -> list[list[int]]:
    rng = np.random.default_rng(seed)
    species = with_rates(rng, caterpillar(12, 0.1) if is_anomalous else species_tree(rng, 12, 4.0), 0.05, 0.5)
    genes, names = true_genes(rng, species, GROWING[-1]), [node.name for node in species.nodes() if node.name]
    in_substitutions(genes, species, rng.lognormal(0, 0.6, len(genes)))
    kept = [pruned(gene, {name for name in names if rng.random() >= missing}) for gene in genes]
    lines = [gene.text() if gene and gene.children else "" for gene in kept]

    def missed(count: int, weighting: str) -> int:
        found = dqtree.infer("\n".join(lines[:count]), method="balanced", weighting=weighting, threads=1)
        return len(dqtree.compare(species.text(), found.newick).only_in_first)

    return [[missed(count, weighting) for count in GROWING] for weighting in _WEIGHTINGS]


def substitutions(inputs: Inputs) -> Table:
    """Measure the error of lengths in substitutions."""
    yield "Height", "Lengths", "Terminal branches", "Inner branches"
    for height in (2, 10):
        found = inputs.each("substitutions", _length_errors, ((height, seed) for seed in range(20)))
        is_inner, *errors = np.concatenate(found).T
        for name, own in zip(("dqtree", "Plain means"), errors, strict=True):
            kinds = own[is_inner == 0], own[is_inner == 1]
            yield height, name, *(f"{abs(error).mean():.4f} ({error.mean():+.4f})" for error in kinds)


def _length_errors(height: int, seed: int) -> list[tuple[bool, float, float]]:
    """Return for each branch whether it is an inner one, dqtree's error, and that of the genes' mean."""
    rng = np.random.default_rng([height, seed])
    ingroup, rate = species_tree(rng, TAXA, height), 0.2 / height
    ingroup.length = height / 2
    species = with_rates(rng, Node(children=[ingroup, Node("t99", length=1.5 * height)]), rate, 0.3)
    genes = true_genes(rng, species, 1000)
    in_substitutions(genes, species, rng.lognormal(-0.125, 0.5, len(genes)))
    text = "\n".join(gene.text() for gene in genes)
    found = dqtree.score(text, species.text(), lengths="substitutions", outgroup="t99", threads=1)
    tree = dendropy.Tree.get(data=found.newick, schema="newick")
    ours = {frozenset(leaf.taxon.label for leaf in node.leaf_iter()): node.edge.length for node in tree}
    plain = defaultdict(list)
    for node in (node for gene in genes for node in gene.nodes()):
        plain[node.leaves()].append(node.length)
    truths = ((node.leaves(), node.length * node.rate) for node in list(ingroup.nodes())[1:])
    return [
        (len(clade) > 1, ours[clade] - true, np.mean(plain[clade] or [0]) - true) for clade, true in truths
    ]


def calibration(inputs: Inputs) -> Table:
    """Compare local posteriors with the share of true topologies."""
    yield "Posterior", "Topologies", "Mean posterior", "Share that are true"
    posteriors = np.concatenate([_true_branches(inputs, count)[:, :3] for count in GENES])
    is_true = np.broadcast_to([True, False, False], posteriors.shape)
    for low, high in itertools.pairwise((0, 0.05, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 1)):
        inside = (posteriors >= low) & ((posteriors < high) | (high == 1))
        yield (
            f"{low} to {high}",
            inside.sum(),
            *(f"{own[inside].mean():.3f}" for own in (posteriors, is_true)),
        )


def coalescent_lengths(inputs: Inputs) -> Table:
    """Measure the error of lengths in coalescent units."""
    yield "Genes", "Branches", "Mean error", "Root mean square error"
    for count in GENES:
        estimated, true = _true_branches(inputs, count)[:, 3:].T
        error = (estimated - true)[true < 2]
        yield f"{count:,}", len(error), f"{error.mean():+.3f}", f"{np.sqrt((error**2).mean()):.3f}"


@functools.cache
def _true_branches(inputs: Inputs, count: int) -> np.ndarray:
    return np.concatenate(inputs.each(f"{count} genes", _scored, ((count, seed) for seed in range(50))))


def _scored(count: int, seed: int) -> list[tuple[float, ...]]:
    """Return the three posteriors, the length and the true length of each branch of a true species tree."""
    rng = np.random.default_rng([count, seed])
    species = species_tree(rng, TAXA, None)
    genes, truth = "\n".join(gene.text() for gene in true_genes(rng, species, count)), _true_lengths(species)
    branches = dqtree.score(genes, species.text(), weighting="none", threads=1).branches
    return [(*b.pp, b.length, truth[frozenset(b.groups[0] + b.groups[1])]) for b in branches]


def _true_lengths(species: Node) -> dict[frozenset[str], float]:
    """Return the length of each branch by either of its sides; the root's two branches are one."""
    clades = []

    def leaves(node: Node) -> frozenset[str]:
        clades.append((frozenset().union(*map(leaves, node.children)) or frozenset([node.name]), node.length))
        return clades[-1][0]

    everyone, lengths = leaves(species), dict[frozenset[str], float]()
    for clade, length in clades:
        lengths[clade] = lengths[everyone - clade] = lengths.get(clade, 0) + length
    return lengths
