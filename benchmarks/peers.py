"""dqtree beside the published programs, one core each."""

import lzma
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import dendropy
from inputs import Inputs
from measure import Command, Row, measure, measure_dqtree, score_of

import dqtree

_LIMIT_OVER_TARGET = 1.01  # a slow peer is stopped once it has taken so many times as long
_PLANT_OUTGROUP = "Uronema_sp"
_WQDC_IN_R = (
    "library(MSCquartets); files <- commandArgs(TRUE); "
    "ape::write.tree(WQDC(files[1], method = ape::fastme.bal), files[2])"
)


class Peer(NamedTuple):
    title: str
    method: list[str]  # dqtree's flags for the same job
    command: Callable[[Path, Path, Path, dict[str, Any]], Command]  # (program, genes, tree, dqtree's report)
    targets: dict[str, int | None]  # how many times faster, by input
    job: Callable[[Path], Command] = lambda genes: ["infer", genes]


def _tree_qmc(program: Path, genes: Path, tree: Path, report: dict[str, Any]) -> Command:
    scale = "--bootstrap" if report["support_range"][1] == 100 else "--lrt"
    return [program, "-i", genes, "-o", tree, "--hybrid", scale]


def _wqfm_tree(jar: Path, genes: Path, tree: Path, report: dict[str, Any]) -> Command:
    """The jar needs bare topologies and their greedy consensus. Making those is not counted in its time."""
    bare, consensus = tree.with_suffix(".bare"), tree.with_suffix(".consensus")
    bare.write_text(re.sub(r"(?<=\))[^(),;]+|:[^(),;]+", "", genes.read_text()))
    trees = dendropy.TreeList.get(path=bare, schema="newick", preserve_underscores=True)
    text = trees.consensus(min_freq=0).as_string(
        "newick",
        suppress_rooting=True,
        unquoted_underscores=True,
        suppress_annotations=True,
        suppress_edge_lengths=True,
        suppress_internal_node_labels=True,
    )
    consensus.write_text(text)
    return ["java", "-jar", jar, bare, consensus, tree, "A"]


def _astral4_lengths(program: Path, genes: Path, tree: Path, report: dict[str, Any]) -> Command:
    (given := tree.with_suffix(".given")).write_text(
        re.sub(r"(?<=\))[^(),;]+|:[^(),;]+", "", report["newick"])
    )
    return [program, "-t", 1, "-C", "-c", given, "--root", _PLANT_OUTGROUP, "-i", genes, "-o", tree]


def _astral_pro(program: Path, genes: Path, tree: Path, report: dict[str, Any]) -> Command:
    (plain := tree.with_suffix(".genes")).write_bytes(lzma.decompress(genes.read_bytes()))
    return [program, "-t", 1, "-E", "-i", plain, "-o", tree]


PEERS = {
    "wastral": Peer(
        "wASTRAL",
        [],
        lambda program, genes, tree, _: [program, "-t", 1, "-i", genes, "-o", tree],
        {"bees": None, "plants103": 60, "s200": 25, "rosids375": 80, "avian48": 600, "sim 200x1000": 1000},
    ),
    "astral4": Peer(
        "ASTRAL-IV, lengths",
        ["--lengths", "substitutions", "--outgroup", _PLANT_OUTGROUP, "--weighting", "none"],
        _astral4_lengths,
        {"plants103": 10},
        lambda genes: ["score", genes, "--tree", dqtree.infer(genes).newick],
    ),
    "astral-pro": Peer(
        "ASTRAL-Pro3",
        ["--method", "astral-pro", "--lengths", "substitutions"],
        _astral_pro,
        {"families/fungi16": 20, "families/s25": 10},
    ),
    "astral": Peer(
        "ASTRAL",
        ["--method", "astral3"],
        lambda jar, genes, tree, _: ["java", "-jar", jar, "-i", genes, "-o", tree],
        {"plants103": 10, "avian48": 40, "sim 200x1000": 10},
    ),
    "wqfm": Peer("wQFM-TREE", ["--method", "wqfm"], _wqfm_tree, {"avian48": 15, "s200": 15}),
    "mscquartets": Peer(
        "MSCquartets",
        ["--method", "wqdc"],
        lambda rscript, genes, tree, _: [rscript, "-e", _WQDC_IN_R, genes, tree],
        {"mammals": 12},
    ),
    "tree-qmc": Peer(
        "TREE-QMC",
        [],
        _tree_qmc,
        {"bees": None, "plants103": 20, "s200": 8, "avian48": 25, "sim 200x1000": 100},
    ),
}


def compare(inputs: Inputs, name: str, program: Path, only: list[str], limit: float) -> Iterator[Row]:
    peer = PEERS[name]
    for data, target in peer.targets.items():
        if only and data not in only:
            continue
        genes, tree = inputs[data], inputs.work / f"{name}.{Path(data).name}.nwk"
        arguments: Command = [*peer.job(genes), "--threads", 1, *peer.method]
        measure_dqtree(arguments, 1, repeat=False)  # warms the kernel cache and the disk's
        ours = measure_dqtree(arguments, 1)
        tree.unlink(missing_ok=True)
        allowed = max(limit, _LIMIT_OVER_TARGET * (target or 0) * ours.cpu)
        theirs = measure(peer.command(program, genes, tree, ours.report), 1, allowed)
        yield {
            "key": f"{peer.title}, {data}",
            "input": data,
            "peer": peer.title,
            "target": target,
            "seconds": ours.cpu,
            "megabytes": ours.megabytes,
            "score": ours.report["score"],
            "peer_seconds": theirs.cpu,
            "peer_megabytes": theirs.megabytes,
            "peer_score": None
            if theirs.was_stopped
            else score_of(genes, tree, ours.report["weighting"], name),
        }
