"""QDC and WQDC: distances from the dominant quartets, and a minimum evolution tree of those."""

from collections.abc import Sequence

import numpy as np

from dqtree.methods.distance.coverage import Coverage, filled
from dqtree.methods.distance.matrix import TOPOLOGIES, as_distances, dominant, separation, supertree
from dqtree.methods.summaries.bipartitions import tree_of
from dqtree.methods.summaries.quartets import check_size, count_blocks
from dqtree.methods.task import Estimate, Task
from dqtree.storage.arrays import Floats
from dqtree.trees.minimum_evolution import minimum_evolution
from dqtree.trees.tree import members


def unweighted_search(task: Task) -> Estimate:
    """Rhodes's distance: twice the dominant quartets that part two taxa, plus 2N - 4."""
    taxa = task.genes.taxa
    distances = _distances(task, [1 << taxon for taxon in range(taxa)], is_weighted=False)
    return Estimate(minimum_evolution(distances)[0], distances=distances)


def weighted_search(task: Task) -> Estimate:
    """Algorithm 5.2; with a threshold, algorithm 5.6, which keeps only the longest branch at a time."""
    everyone, lengths, first = (1 << task.genes.taxa) - 1, dict[int, float](), None
    problems = [[1 << taxon for taxon in range(task.genes.taxa)]]
    for units in problems:
        distances = _distances(task, units, is_weighted=True)
        first = distances if first is None else first
        found = supertree(distances)[1]
        longest = max(found.values())
        if task.recursive is not None and longest >= task.recursive:
            clade = task.rng("longest", len(lengths)).choice(sorted(c for c in found if found[c] == longest))
            found = {clade: longest}
            for side in (clade, (1 << len(units)) - 1 ^ clade):
                kept = [units[unit] for unit in members(side)]
                problems += [[*kept, everyone ^ sum(kept)]] if len(kept) > 2 else []
        for clade, length in found.items():
            side = sum(units[unit] for unit in members(clade))
            lengths[everyone ^ side if side & 1 else side] = length
    return Estimate(tree_of(list(lengths), task.genes.taxa), lengths, distances=first)


def _distances(task: Task, units: Sequence[int], is_weighted: bool) -> Floats:
    count = len(units)
    check_size(count)
    rng = np.random.default_rng(task.rng("ties", count).getrandbits(64))
    sums, coverage = np.zeros((count, count)), Coverage(count, 4)
    for sets, counts in count_blocks(task.genes, [members(unit) for unit in units]):
        topology, lengths = dominant(counts, rng)
        weights = lengths if is_weighted else np.where(counts[:, :3].any(axis=1), 2.0, 0.0)
        sums += separation(count, np.take_along_axis(sets, TOPOLOGIES[topology], axis=1), weights)
        coverage.note(sets[counts.any(axis=1)])
    if count == task.genes.taxa:
        task.warnings.extend(coverage.warnings())
    return filled(as_distances(coverage.scaled(sums), 2 if is_weighted else 2 * count - 4))
