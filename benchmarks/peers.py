"""How each other program is called. The user names the commands; none is built or fetched here."""

import re
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import dendropy

import dqtree
from benchmarks.inputs import Inputs

PLANT_OUTGROUP = "Uronema_sp"
_WQDC_IN_R = (
    "library(MSCquartets); files <- commandArgs(TRUE); "
    "ape::write.tree(WQDC(files[1], method = ape::fastme.bal), files[2])"
)

Words = list[str | Path | int]


class Peer(NamedTuple):
    title: str
    arguments: Callable[[Path, Path], Words]  # from the genes, and the file for its tree


def tree_of(inputs: Inputs, name: str, genes: Path) -> str:
    """Return a peer's tree as Newick, without its lengths, some of which may be `nan`."""
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder, "tree.nwk")
        command = [*inputs.programs[name], *map(str, PEERS[name].arguments(genes, tree))]
        subprocess.run(command, check=True, capture_output=True)
        return topologies(tree.read_text())


def topologies(newick: str) -> str:
    """Return trees without their labels and lengths."""
    return re.sub(r"(?<=\))[^(),;]+|:[^(),;]+", "", newick)


def _tree_qmc(genes: Path, tree: Path) -> Words:
    """Return its recommended weights where the genes have supports, on the scale that dqtree detects."""
    scale = dqtree.infer(genes, threads=1).support_range
    weights = (
        ["--hybrid", "--bootstrap" if scale[1] > 1 else "--bayes" if scale[0] else "--lrt"] if scale else []
    )
    return ["-i", genes, "-o", tree, *weights]


def _wqfm_tree(genes: Path, tree: Path) -> Words:
    """Return its arguments: bare topologies and their greedy consensus, whose making is not timed."""
    bare, consensus = tree.with_suffix(".bare"), tree.with_suffix(".consensus")
    bare.write_text(topologies(genes.read_text()))
    trees = dendropy.TreeList.get(path=bare, schema="newick", preserve_underscores=True)
    options = {"suppress_rooting": True, "unquoted_underscores": True, "suppress_annotations": True}
    consensus.write_text(topologies(trees.consensus(min_freq=0).as_string("newick", **options)))
    return [bare, consensus, tree, "A"]


def _given_tree(genes: Path, beside: Path) -> Path:
    (path := beside.with_suffix(".given")).write_text(topologies(dqtree.infer(genes).newick))
    return path


def _astral4_lengths(genes: Path, tree: Path) -> Words:
    return ["-t", 1, "-C", "-c", _given_tree(genes, tree), "--root", PLANT_OUTGROUP, "-i", genes, "-o", tree]


def _iqtree_concordance(genes: Path, tree: Path) -> Words:
    return ["-t", _given_tree(genes, tree), "--gcf", genes, "--prefix", tree, "-T", 1]


PEERS = {
    "wastral": Peer("wASTRAL", lambda genes, tree: ["-t", 1, "-i", genes, "-o", tree]),
    "tree-qmc": Peer("TREE-QMC", _tree_qmc),
    "astral4": Peer("ASTRAL-IV", _astral4_lengths),
    "astral-pro": Peer("ASTRAL-Pro3", lambda genes, tree: ["-t", 1, "-E", "-i", genes, "-o", tree]),
    "astral": Peer("ASTRAL", lambda genes, tree: ["-i", genes, "-o", tree]),
    "wqfm": Peer("wQFM-TREE", _wqfm_tree),
    "mscquartets": Peer("MSCquartets", lambda genes, tree: ["-e", _WQDC_IN_R, genes, tree]),
    "iqtree": Peer("IQ-TREE", _iqtree_concordance),
}
