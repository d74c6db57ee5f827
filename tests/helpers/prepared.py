"""Test trees in the forms that kernels and methods take."""

import contextlib

import numpy as np
from trees import names

from dqtree.genes.gene_set import GeneSet, Recipe
from dqtree.kernels.order import in_fast_order
from dqtree.kernels.weighting import Weighting
from dqtree.scheduler.engine import slots_of
from dqtree.scheduler.threads import ThreadEngine
from dqtree.storage.ingest import open_dataset
from dqtree.trees.tree import members

LEAVES = names(9)


def _dataset(genes):
    with open_dataset("\n".join(gene.newick() for gene in genes), 0, 1, 2**30) as dataset:
        return dataset


def prepared(genes, scheme, collapse_below=None):
    [shard] = (ref.load() for ref in _dataset(genes).shards)
    weighting = Weighting(scheme, (0, 100), collapse_below=collapse_below)
    return in_fast_order(weighting.apply(shard, np.array([LEAVES.index(name) for name in shard.taxa])))


@contextlib.contextmanager
def gene_set(genes, scheme, taxon_of=None):
    dataset = _dataset(genes)
    taxon_of = range(len(dataset.names)) if taxon_of is None else taxon_of
    recipe = Recipe(
        dict(zip(sorted(dataset.names), taxon_of, strict=True)),
        int(max(taxon_of)) + 1,
        Weighting(scheme, (0, 100)),
    )
    with ThreadEngine(slots_of(dataset.shards), 1, 2**30) as engine:
        yield GeneSet.of(engine, recipe)


def named(taxa):
    return [LEAVES[taxon] for taxon in members(taxa)]
