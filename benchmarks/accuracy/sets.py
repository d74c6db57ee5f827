"""The sets of replicates whose genes were estimated from simulated sequences, with their true trees."""

import functools
import itertools
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.fetch import data_sets, fetch
from benchmarks.inputs import Inputs, write_whole
from benchmarks.simulators import sequences

SHAPING = ("s100", "avian48", "caterpillar15", "mammal37", "supertree")  # constants were chosen on these
OWN = "own40-unseen"
UNSEEN = (OWN, "s100-unseen")

# Nothing may be tuned on these seeds. To tune on this simulator, take others.
_SEEDS = range(1001, 1021)
_TAXA, _GENES = 40, 100
_HEIGHTS = (4, 12)  # of the species tree, in coalescent units
MISSING_PERCENTS = (0, 40, 70)
_DEPTH = 0.2  # substitutions per site from the root to a tip


class Replicate(NamedTuple):
    set: str
    condition: str
    draw: str  # replicates of one draw share their species tree, or else their true genes
    genes: Path
    truth: Path


@functools.cache
def replicates(inputs: Inputs, name: str) -> list[Replicate]:
    """Return a set's replicates, or none if they need FastTree and it is absent."""
    if name != OWN:
        folder, files = fetch(name, inputs.data), data_sets()[name]["files"]
        return [_published(name, folder / file) for file in files if not file.startswith("true")]
    jobs = [(inputs, *condition) for condition in itertools.product(_SEEDS, _HEIGHTS, MISSING_PERCENTS)]
    return inputs.each(f"simulating {name}", _simulated, jobs) if inputs.has("fasttree") else []


def _published(name: str, genes: Path) -> Replicate:
    condition, draw = genes.stem.rsplit("-", 1)
    own_truth = genes.with_name(f"true-{draw}.nwk")
    return Replicate(
        name, condition, draw, genes, own_truth if own_truth.exists() else genes.with_stem("true")
    )


def _simulated(inputs: Inputs, seed: int, height: int, missing: int) -> Replicate:
    path = inputs.work / OWN / f"{height}-{missing}-{seed}.nwk"
    replicate = Replicate(OWN, f"{missing}% missing", path.stem, path, path.with_suffix(".true.nwk"))
    if not path.exists():
        rng, names = np.random.default_rng([seed, height, missing]), [f"t{n}" for n in range(_TAXA)]
        species = sequences.with_rates(rng, sequences.species_tree(rng, _TAXA, height), _DEPTH / height, 0.5)
        genes = sequences.true_genes(rng, species, _GENES)
        sequences.in_substitutions(genes, species, rng.lognormal(0, 0.6, _GENES))
        kept = [sequences.pruned(gene, {x for x in names if rng.random() >= missing / 100}) for gene in genes]
        alignments = [sequences.alignment(rng, gene, int(rng.integers(100, 500))) for gene in kept if gene]
        write_whole(replicate.truth, [species.text()])
        write_whole(path, [sequences.estimated(inputs.programs["fasttree"], alignments)])
    return replicate
