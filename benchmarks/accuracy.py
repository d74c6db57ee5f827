"""Measure the error of every method beside the peers, and rewrite docs/accuracy.md."""

import argparse
import itertools
import json
import logging
import statistics
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from peers import PEERS
from simulation import Node, estimated, species_tree, true_genes, unrooted
from tables import DOCS, fill, table

import dqtree

TAXA, REPLICATES, MISSING = 20, 10, 0.2
HEIGHTS = {"low": 20.0, "high": 2.0}  # of the species tree, in coalescent units, by discordance
GENES = (50, 200, 1000)
METHODS = ("wastral", "astral3", "wqfm", "qdc", "wqdc", "wrtdc")
COMPARED = ("wastral", "astral", "tree-qmc")
T_QUANTILES = {10: 2.262, 60: 2.001}  # 97.5%, by the number of values

Errors = dict[str, float]


def errors_on(
    genes: Path, rooted: Path | None, truth: Path | str, programs: dict[str, Path], work: Path
) -> Errors:
    """The share of the true branches that each method misses. Kept in `work`, so a run can be resumed."""
    logging.disable(logging.WARNING)
    kept = work / f"{genes.stem}.errors.json"
    if kept.exists():
        return json.loads(kept.read_text())
    results = {
        method: dqtree.infer(source, method=method, threads=1)
        for method in METHODS
        if (source := rooted if method == "wrtdc" else genes)
    }
    trees: dict[str, str | Path] = {f"`{method}`": result.newick for method, result in results.items()}
    for name, program in programs.items():
        tree = trees[PEERS[name].title] = work / f"{genes.stem}.{name}.tree"
        tree.unlink(missing_ok=True)
        command = PEERS[name].command(program, genes, tree, results["wastral"].report())
        subprocess.run(list(map(str, command)), check=True, capture_output=True)
    compared = {name: dqtree.compare(truth, tree) for name, tree in trees.items()}
    errors = {name: len(found.only_in_first) / (found.taxa - 3) for name, found in compared.items()}
    kept.write_text(json.dumps(errors))
    return errors


def simulated_errors(level: str, count: int, replicate: int, programs: dict[str, Path], work: Path) -> Errors:
    rng = np.random.default_rng([int(HEIGHTS[level]), count, replicate])
    species = species_tree(rng, TAXA, HEIGHTS[level])
    genes = [estimated(rng, gene, HEIGHTS[level], MISSING) for gene in true_genes(rng, species, count)]
    path, rooted = (work / f"{level}-{count}-{replicate}{kind}.nwk" for kind in ("", "-rooted"))
    path.write_text("".join(unrooted(gene).text() + "\n" for gene in genes))
    rooted.write_text("".join(gene.text() + "\n" for gene in genes))
    return errors_on(path, rooted, species.text(), programs, work)


def with_interval(values: list[float], sign: str = "") -> str:
    half = T_QUANTILES[len(values)] * statistics.stdev(values) / len(values) ** 0.5
    return f"{100 * statistics.mean(values):{sign}.1f} ± {100 * half:.1f}"


def error_tables(programs: dict[str, Path], data: Path, work: Path) -> dict[str, str]:
    with ProcessPoolExecutor() as pool:
        real = pool.submit(errors_on, data / "s200.nwk", None, data / "s200.true.nwk", programs, work)
        jobs = {
            f"{level}, {count:,}": [
                pool.submit(simulated_errors, level, count, n, programs, work) for n in range(REPLICATES)
            ]
            for level in HEIGHTS
            for count in GENES
        }
    found = {condition: [job.result() for job in replicates] for condition, replicates in jobs.items()}
    everything = [errors for replicates in found.values() for errors in replicates]
    rows = [
        [
            name,
            *(with_interval([errors[name] for errors in replicates]) for replicates in found.values()),
            with_interval([errors[name] - errors["`wastral`"] for errors in everything], "+")
            * (name != "`wastral`"),
            f"{100 * real.result()[name]:.1f}" if name in real.result() else "",
        ]
        for name in everything[0]
    ]
    return {"errors": table(["Method", *found, "Against the default", "s200"], rows)}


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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, required=True, help="the folder of s200.nwk and s200.true.nwk")
    parser.add_argument("--work", type=Path, required=True, help="an empty folder for genes and trees")
    for name in COMPARED:
        parser.add_argument(f"--{name}", type=Path, metavar="PROGRAM", help=PEERS[name].title)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    programs = {name: path for name in COMPARED if (path := getattr(arguments, name.replace("-", "_")))}
    fill(DOCS / "accuracy.md", error_tables(programs, arguments.data, arguments.work) | support_tables())


if __name__ == "__main__":
    main()
