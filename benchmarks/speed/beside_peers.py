"""dqtree beside the published programs, one core each."""

import tempfile
from pathlib import Path
from typing import NamedTuple

import dqtree
from benchmarks.inputs import Inputs
from benchmarks.pages import Table
from benchmarks.peers import PEERS, PLANT_OUTGROUP, Words, topologies
from benchmarks.speed.measure import measure, measure_dqtree, score_against

_PEER_SECONDS = 1200  # then it is stopped


class Job(NamedTuple):
    """What both programs do."""

    inputs: tuple[str, ...]
    flags: tuple[str, ...] = ()  # dqtree's
    is_search: bool = True  # else they annotate a given tree


_JOBS = {
    "wastral": Job(("bees", "plants103", "s200", "rosids375", "birds48")),
    "tree-qmc": Job(("bees", "plants103", "s200", "birds48")),
    "astral4": Job(
        ("plants103",),
        ("--lengths", "substitutions", "--outgroup", PLANT_OUTGROUP, "--weighting", "none"),
        False,
    ),
    "astral-pro": Job(("fungi16", "s25"), ("--method", "astral-pro", "--lengths", "substitutions")),
    "astral": Job(("mammals", "plants103", "s200"), ("--method", "astral3")),
    "wqfm": Job(("birds48", "s200"), ("--method", "wqfm")),
    "mscquartets": Job(("mammals",), ("--method", "wqdc")),
    "iqtree": Job(("sim 363x2000",), ("--annotate", "concordance"), False),
}


def beside_peers(inputs: Inputs) -> Table:
    """Time dqtree and each named peer on the same job."""
    yield "Peer", "Input", "dqtree, s", "Peer, s", "Times faster", "dqtree, MB", "Peer, MB", "dqtree's score"
    for name, job in _JOBS.items():
        for data in job.inputs if inputs.has(name) else ():
            with tempfile.TemporaryDirectory() as folder:
                yield (
                    PEERS[name].title,
                    data,
                    *_side_by_side(inputs, name, inputs[data], Path(folder, "tree")),
                )


def _side_by_side(inputs: Inputs, name: str, genes: Path, tree: Path) -> list[str]:
    job = _JOBS[name]
    command: Words = ["infer"] if job.is_search else ["score", "--tree", dqtree.infer(genes).newick]
    command += [genes, "--threads", 1, *job.flags]
    measure_dqtree(command, 1, repeat=False)  # warms the disk's cache
    ours = measure_dqtree(command, 1)
    theirs = measure([*inputs.programs[name], *PEERS[name].arguments(genes, tree)], 1, _PEER_SECONDS, tree)
    if is_scored := job.is_search and not theirs.was_stopped:
        tree.write_text(topologies(tree.read_text()))
    bound = "> " * theirs.was_stopped
    return [
        *(f"{ours.cpu:.2f}", f"{bound}{theirs.cpu:.1f}", f"{bound}{theirs.cpu / ours.cpu:.1f}"),
        *(f"{run.megabytes:.0f}" for run in (ours, theirs)),
        score_against(ours, genes, tree) if is_scored else "",
    ]
