"""Gene families that duplicate, get lost and sort incompletely, and the error of ASTRAL-Pro on them."""

import itertools
import re
import subprocess
from pathlib import Path

import numpy as np
from simulation import Node, alignment, estimated, species_tree
from tables import table

import dqtree

METHODS = ("astral-pro", "balanced-pro")
REPLICATES, T_QUANTILE = 40, 2.023


def family(rng: np.random.Generator, species: Node, rate: float, loss: float | None = None) -> Node | None:
    """`rate` is of duplications, and by default of losses too. A new locus starts with one lineage."""
    numbers, loss = itertools.count(1), rate if loss is None else loss

    def locus(node: Node, left: float) -> list[Node]:
        """The lineages at the top of what is left of a species branch."""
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
    """For so long, or else until one is left."""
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
    """Of four or more leaves, with `scale` substitutions per site and coalescent unit."""
    drawn = (family(rng, species, rate) for _ in itertools.count())
    found = list(itertools.islice((tree for tree in drawn if tree and len(tree.leaves()) > 3), count))
    for node in (node for tree in found for node in tree.nodes()):
        node.length *= scale
    return found


def missed_branches(height: float, number: int, fasttree: Path, peer: Path, work: Path) -> list[int]:
    """By ASTRAL-Pro3 and by our methods, with 25 species and 40 estimated families."""
    rng, genes = np.random.default_rng([int(height), number]), work / f"families-{height:g}-{number}.nwk"
    species = species_tree(rng, 25, height)
    if not genes.exists():
        true = families(rng, species, 40, 1 / height, 0.2 / height)
        text = estimated(fasttree, [alignment(rng, tree, 200) for tree in true])
        genes.write_text(re.sub(r"_\d+", "", text))
    theirs = subprocess.run([peer, "-E", "-u", "0", genes], capture_output=True, text=True, check=True).stdout
    ours = [dqtree.infer(genes, method=method, threads=1).newick for method in METHODS]
    return [len(dqtree.compare(species.text(), tree).only_in_first) for tree in (theirs, *ours)]


def family_table(fasttree: Path, peer: Path, work: Path) -> dict[str, str]:
    def cell(ours: np.ndarray, theirs: np.ndarray) -> str:
        half = T_QUANTILE * (ours - theirs).std(ddof=1) * REPLICATES**0.5
        return f"{ours.sum()} ({(ours - theirs).sum():+} ± {half:.0f})"

    rows = []
    for height in (3.0, 10.0):
        theirs, *ours = np.array(
            [missed_branches(height, n, fasttree, peer, work) for n in range(REPLICATES)]
        ).T
        rows.append([f"{height:g}", 22 * REPLICATES, theirs.sum(), *(cell(own, theirs) for own in ours)])
    return {"families": table(["Height", "True branches", "ASTRAL-Pro3", *(f"`{m}`" for m in METHODS)], rows)}


def write_large(path: Path, taxa: int, count: int, leaves: int = 0) -> Path:
    """True families for timing; with `leaves`, one of at least that size comes first."""
    rng = np.random.default_rng(taxa)
    species = species_tree(rng, taxa, 8.0)
    trees = families(rng, species, count, 0.1, 0.02)
    drawn = (family(rng, species, 0.5, 0.15) for _ in itertools.count())
    large = [next(t for t in drawn if t and leaves <= len(t.leaves()) < 1.3 * leaves)] if leaves else []
    path.write_text(re.sub(r"_\d+", "", "".join(tree.text() + "\n" for tree in large + trees)))
    path.with_suffix(".true.nwk").write_text(species.text())
    return path
