"""What must not grow faster than the job: individuals, tables, constraints, gene flow, the largest runs."""

import re
import shutil
import subprocess
from pathlib import Path

import dqtree
from benchmarks.inputs import Inputs, write_whole
from benchmarks.pages import Table
from benchmarks.peers import Words
from benchmarks.speed.cluster import Cluster
from benchmarks.speed.measure import DQTREE, measure, measure_dqtree


def growth(inputs: Inputs) -> Table:
    """Time the questions whose cost comes with many taxa."""

    def cells(*arguments: str | Path) -> tuple[str, str]:
        return measure([*DQTREE, *arguments], 2, repeats=1).cells()

    yield "Input", "Seconds", "MB"
    for species in (200, 1000):
        yield (
            f"`score`, {species:,} species of two individuals, 200 genes",
            *cells(*_in_pairs(inputs, species)),
        )
    genes, truth, table = inputs["sim 5000x200"], inputs.known_tree("sim 5000x200"), inputs.work / "table.tsv"
    for flags in ([], ["--compact-table"]):
        found = cells("score", genes, "--tree", truth, "--table", table, *flags)
        command, size = " ".join(["score --table", *flags]), table.stat().st_size / 1e6
        yield f"`{command}`, sim 5000x200, a file of {size:,.0f} MB", *found
    table.unlink()
    a, b, c, d = min(
        (branch.groups for branch in dqtree.score(genes, truth).branches),
        key=lambda groups: abs(len(groups[0] + groups[1]) - 500),
    )
    constraint = _saved(inputs, f"(({','.join(a + b)}),{','.join(c + d)});")
    yield (
        "`infer`, sim 5000x200, with a constraint of one clade",
        *cells("infer", genes, "--constraint", constraint),
    )
    genes, added = inputs["sim 9524x353"], [f"t{number}" for number in range(100)]
    constraint = _saved(inputs, dqtree.score(genes, inputs.known_tree("sim 9524x353"), exclude=added).newick)
    yield (
        "Adding 100 taxa to a tree of the others, sim 9524x353",
        *cells("infer", genes, "--constraint", constraint),
    )
    for name in ("sim 30x1000", "sim 1000x1000"):
        yield f"`flow`, {name}, with the search", *cells("flow", inputs[name])


def _in_pairs(inputs: Inputs, species: int) -> Words:
    """Return the command that scores a tree whose species are pairs of neighbours in the true tree."""
    name = f"sim {2 * species}x200"
    leaves = re.findall(r"(?<=[(,])[^(),:]+", inputs.known_tree(name).read_text())
    pairs = write_whole(inputs.work / "pairs.tsv", (f"{x}\t{leaves[n & ~1]}\n" for n, x in enumerate(leaves)))
    tree = dqtree.score(inputs[name], inputs.known_tree(name), exclude=leaves[1::2]).newick
    return ["score", inputs[name], "--map", pairs, "--tree", _saved(inputs, tree)]


def _saved(inputs: Inputs, tree: str) -> Path:
    return write_whole(inputs.work / "given.nwk", [tree])


def largest(inputs: Inputs) -> Table:
    """Run the most taxa, and the most leaves."""
    yield "Input", "Seconds", "MB"
    table, store = inputs.work / "table.tsv", inputs.work / "store"
    run = measure_dqtree(["infer", inputs["sim 300000x100"], "--table", table, "--compact-table"], 2, False)
    yield "sim 300000x100, with the compact table", *run.cells()
    subprocess.run([*DQTREE, "import", inputs["sim 1000x100000"], store, "--quiet"], check=True)
    with Cluster(2, 1, "3.7GB") as cluster:
        found = cluster.run(store)
    shutil.rmtree(store)
    seconds, megabytes = found.command.wall, found.worker_megabytes + found.command.main_megabytes
    yield "sim 1000x100000, from a store, on two workers of 3.7 GB", f"{seconds:.1f}", f"{megabytes:.0f}"
