"""The error of the methods for gene families, beside ASTRAL-Pro3."""

import re

import numpy as np

import dqtree
from benchmarks.accuracy.differences import paired
from benchmarks.inputs import Inputs, write_whole
from benchmarks.pages import Table
from benchmarks.peers import tree_of
from benchmarks.simulators.families import families
from benchmarks.simulators.sequences import alignment, estimated, species_tree

_METHODS = ("astral-pro", "balanced-pro")
_HEIGHTS, _REPLICATES, _TAXA, _FAMILIES, _SITES = (3, 10), range(40), 25, 40, 200


def family_errors(inputs: Inputs) -> Table:
    """Count the true branches that are missed from estimated gene families."""
    has_peer = inputs.has("astral-pro")
    yield "Height", "True branches", *(f"`{method}`" for method in _METHODS), *["ASTRAL-Pro3"] * has_peer
    for height in _HEIGHTS if inputs.has("fasttree") else ():
        found = inputs.each("families", _missed, ((inputs, height, number) for number in _REPLICATES))
        columns = list(zip(*found, strict=True))
        cells = [f"{sum(missed)}" for missed in columns]
        for at in range(len(_METHODS) * has_peer):
            cells[at] += f" ({paired(_REPLICATES, columns[at], columns[-1])})"
        yield height, (_TAXA - 3) * len(_REPLICATES), *cells


def _missed(inputs: Inputs, height: int, number: int) -> list[int]:
    rng, genes = np.random.default_rng([height, number]), inputs.work / "families" / f"{height}-{number}.nwk"
    species = species_tree(rng, _TAXA, height)
    if not genes.exists():
        true = families(rng, species, _FAMILIES, 1 / height, 0.2 / height)
        text = estimated(inputs.programs["fasttree"], [alignment(rng, tree, _SITES) for tree in true])
        write_whole(genes, [re.sub(r"_\d+", "", text)])
    trees = [dqtree.infer(genes, method=method, threads=1).newick for method in _METHODS]
    trees += [tree_of(inputs, "astral-pro", genes)] if "astral-pro" in inputs.programs else []
    return [len(dqtree.compare(species.text(), tree).only_in_first) for tree in trees]
