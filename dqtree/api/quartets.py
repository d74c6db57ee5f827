"""Count the quartets of gene trees, and build a tree from weighted quartets."""

import contextlib
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from dqtree.base.errors import InputError, flag
from dqtree.methods.summaries.distances import fitted_tree
from dqtree.methods.summaries.quartets import BLOCK_ROWS, CountBlock, check_size, count_blocks
from dqtree.options import Options
from dqtree.output import quartet_table
from dqtree.output.layout import Findings, lay_out
from dqtree.output.newick import as_newick
from dqtree.runs.run import Run
from dqtree.storage.text.sources import Location, Trees, planned_outputs
from dqtree.support.branches import Evidence

_OF_TREES_ONLY = (
    "weighting",
    "support_range",
    "default_support",
    "outgroup",
    "annotate",
    "lengths",
    "gene_table",
    "gene_votes",
    "yule_rate",
    "seed",
)


@dataclass(frozen=True)
class QuartetTable:
    """What `count_quartets` wrote."""

    taxa: tuple[str, ...]
    genes: int
    sets: int
    uncovered: int  # sets of four that no gene holds
    unresolved: int  # sets that genes hold, but none resolves
    warnings: tuple[str, ...]


def count_quartets(
    genes: Trees, output: Location, *, taxa: str | Sequence[str] | None = None, **options: Unpack[Options]
) -> QuartetTable:
    """Write, for every four taxa, how many genes show each topology.

    A name that ends in .csv gets concordance factors as SNaQ reads them, and any other a zarr group.
    """
    if unusable := [name for name in _OF_TREES_ONLY if options.get(name) is not None]:
        raise InputError(f"counting quartets cannot honour {flag(unusable[0])}")
    path = os.fspath(output)
    quartet_table.check_target(path)
    with contextlib.ExitStack() as resources:
        resources.enter_context(planned_outputs({flag("output"): path}))
        run = Run(resources, genes, options, "none")
        chosen = (
            list(range(len(run.species.names)))
            if taxa is None
            else run.species.numbers_of(taxa, flag("taxa"))
        )
        names, sets = tuple(run.species.names[taxon] for taxon in chosen), math.comb(len(chosen), 4)
        if not sets:
            raise InputError(f"{flag('taxa')} names {len(chosen)} taxa, and a quartet needs four")
        check_size(len(chosen))
        quartet_table.check_room(path, names, sets)
        tally = [0, 0]

        def tallied(blocks: Iterable[CountBlock]) -> Iterator[CountBlock]:
            for block in blocks:
                is_covered = block.counts.any(axis=1)
                tally[0] += int((~is_covered).sum())
                tally[1] += int((is_covered & ~block.counts[:, :3].any(axis=1)).sum())
                yield block

        with run.phase("count"):
            blocks = count_blocks(run.genes, [[taxon] for taxon in chosen])
            quartet_table.write_table(path, names, sets, BLOCK_ROWS, tallied(blocks))
            run.warnings += quartet_table.table_warnings(path, names, *tally)
        return QuartetTable(names, run.genes.genes, sets, tally[0], tally[1], tuple(run.warnings))


def quartet_supertree(quartets: Iterable[tuple[str, str, str, str, float]]) -> str:
    """WQDS: the Newick tree that fits quartets (a, b, c, d, length), each meaning ab|cd.

    Give each set of four at most once. Distances are scaled up for sets that are left out.
    """
    rows = list(quartets)
    for number, row in enumerate(rows, 1):
        if len(row) != 5 or len(set(row[:4])) != 4 or not 0 <= row[4] < math.inf:
            raise InputError(f"quartet {number}: expected four different names and a length, not {row!r}")
    if not rows or len({frozenset(row[:4]) for row in rows}) < len(rows):
        raise InputError("expected at least one quartet, and no set of four twice")
    names = tuple(sorted({name for row in rows for name in row[:4]}))
    number_of = {name: number for number, name in enumerate(names)}
    sets = np.array([[number_of[name] for name in row[:4]] for row in rows])
    tree, lengths = fitted_tree(len(names), sets, np.array([row[4] for row in rows], float))
    return as_newick(lay_out(Findings(tree, names, Evidence(0.0, lengths=lengths)))[0], "pp")
