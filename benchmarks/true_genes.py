"""What dqtree makes of true gene trees: whether it finds the tree, and its supports and lengths."""

import itertools
from collections import defaultdict

import dendropy
import numpy as np
from simulation import Node, caterpillar, in_substitutions, pruned, species_tree, true_genes, with_rates
from tables import table

import dqtree

TAXA, GENES = 20, (50, 200, 1000)
GROWING = (30, 100, 300, 1000, 3000, 10_000)


def consistency_table() -> dict[str, str]:
    conditions = {
        "Anomaly zone": (lambda rng: caterpillar(12, 0.1), 0.0),
        "Anomaly zone, half missing": (lambda rng: caterpillar(12, 0.1), 0.5),
        "Yule, half missing": (lambda rng: species_tree(rng, 12, 4.0), 0.5),
    }
    rows = []
    for title, (draw, missing) in conditions.items():
        missed = {weighting: np.zeros(len(GROWING), int) for weighting in ("none", "length")}
        for replicate in range(10):
            rng = np.random.default_rng(replicate)
            species = with_rates(rng, draw(rng), 0.05, 0.5)
            genes, names = true_genes(rng, species, GROWING[-1]), [n.name for n in species.nodes() if n.name]
            in_substitutions(genes, species, rng.lognormal(0, 0.6, len(genes)))
            kept = [pruned(gene, {name for name in names if rng.random() >= missing}) for gene in genes]
            lines = [gene.text() if gene and gene.children else "" for gene in kept]
            for weighting, (at, count) in itertools.product(missed, enumerate(GROWING)):
                found = dqtree.infer(
                    "\n".join(lines[:count]), method="balanced", weighting=weighting, threads=1
                )
                missed[weighting][at] += len(dqtree.compare(species.text(), found.newick).only_in_first)
        rows += [[title, f"`{weighting}`", *counts] for weighting, counts in missed.items()]
    return {"consistency": table(["Species tree", "Weighting", *(f"{count:,}" for count in GROWING)], rows)}


def substitution_table() -> dict[str, str]:
    """The true length of a species branch is its length in coalescent units times its rate."""
    rows = []
    for height in (2.0, 10.0):
        errors: dict[tuple[str, bool], list[float]] = defaultdict(list)
        for replicate in range(20):
            rng = np.random.default_rng([int(height), replicate])
            ingroup, rate = species_tree(rng, TAXA, height), 0.2 / height
            ingroup.length = height / 2
            species = with_rates(rng, Node(children=[ingroup, Node("t99", length=1.5 * height)]), rate, 0.3)
            genes = true_genes(rng, species, 1000)
            in_substitutions(genes, species, rng.lognormal(-0.125, 0.5, len(genes)))
            text = "\n".join(gene.text() for gene in genes)
            found = dqtree.score(
                text, species.text(), lengths="substitutions", outgroup="t99", threads=1
            ).newick
            tree = dendropy.Tree.get(data=found, schema="newick")
            ours = {
                frozenset(leaf.taxon.label for leaf in node.leaf_iter()): node.edge.length for node in tree
            }
            plain = defaultdict(list)
            for node in (node for gene in genes for node in gene.nodes()):
                plain[node.leaves()].append(node.length)
            for node in list(ingroup.nodes())[1:]:
                clade, true = node.leaves(), node.length * node.rate
                errors["dqtree", len(clade) > 1].append(ours[clade] - true)
                errors["Plain means", len(clade) > 1].append(np.mean(plain[clade] or [0]) - true)
        for name in ("dqtree", "Plain means"):
            own = [np.array(errors[name, is_inner]) for is_inner in (False, True)]
            rows.append([f"{height:g}", name, *(f"{abs(e).mean():.4f} ({e.mean():+.4f})" for e in own)])
    return {"substitutions": table(["Height", "Lengths", "Terminal branches", "Inner branches"], rows)}


def support_tables() -> dict[str, str]:
    """Score the true species tree on true gene trees, so that topology 1 is always the right one."""
    posteriors, lengths = [], []
    for count in GENES:
        ratios = []
        for replicate in range(50):
            rng = np.random.default_rng([count, replicate])
            species = species_tree(rng, TAXA, None)
            genes = "\n".join(gene.text() for gene in true_genes(rng, species, count))
            truth = _true_lengths(species)
            for branch in dqtree.score(genes, species.text(), weighting="none").branches:
                posteriors += [(pp, topology == 0) for topology, pp in enumerate(branch.pp)]
                true_length = truth[frozenset(branch.groups[0] + branch.groups[1])]
                ratios += [(branch.length, true_length)] if true_length < 2 else []
        estimate, true = np.array(ratios).T
        error = estimate - true
        lengths.append([f"{count:,}", len(true), f"{error.mean():+.3f}", f"{np.sqrt((error**2).mean()):.3f}"])
    values, is_true = np.array(posteriors).T
    edges, rows = (0, 0.05, 0.3, 0.5, 0.7, 0.9, 0.95, 0.99, 1), []
    for low, high in itertools.pairwise(edges):
        inside = (values >= low) & ((values < high) | (high == 1))
        rows.append(
            [
                f"{low} to {high}",
                inside.sum(),
                f"{values[inside].mean():.3f}",
                f"{is_true[inside].mean():.3f}",
            ]
        )
    return {
        "calibration": table(["Posterior", "Topologies", "Mean posterior", "Share that are true"], rows),
        "lengths": table(["Genes", "Branches", "Mean error", "Root mean square error"], lengths),
    }


def _true_lengths(species: Node) -> dict[frozenset[str], float]:
    """By either side of each branch; the root's two branches are one."""
    clades = []

    def leaves(node: Node) -> frozenset[str]:
        clades.append((frozenset().union(*map(leaves, node.children)) or frozenset([node.name]), node.length))
        return clades[-1][0]

    everyone, lengths = leaves(species), dict[frozenset[str], float]()
    for clade, length in clades:
        lengths[clade] = lengths[everyone - clade] = lengths.get(clade, 0) + length
    return lengths
