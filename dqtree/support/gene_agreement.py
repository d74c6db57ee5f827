"""Which genes agree with the tree."""

from typing import NamedTuple

import numpy as np

from dqtree.genes.gene_set import GeneSet
from dqtree.scheduler.engine import Place, View
from dqtree.storage.shard import Shard
from dqtree.support.score import scores_by_gene
from dqtree.trees.tree import Tree


class GeneAgreement(NamedTuple):
    file: str
    tree: int  # its number in that file
    name: str
    leaves: int
    shared_weight: float
    total_weight: float
    agreement: float | None  # None where the gene has no quartet of any weight


class _Labels(list[tuple[str, int, str, int]]):
    def __init__(self, shard: Shard, place: Place) -> None:
        leaves = np.add.reduceat(shard.nodes >= 0, shard.offsets[:-1], dtype=int).tolist()
        places = [
            (o.file, n, name) for o in shard.origins for n, name in enumerate(o.gene_names, o.first_tree)
        ]
        super().__init__((*origin, count) for origin, count in zip(places, leaves, strict=True))
        self.nbytes = 200 * len(self)


def gene_agreements(genes: GeneSet, tree: Tree) -> list[GeneAgreement]:
    labels: list[tuple[str, int, str, int]] = genes.engine.sum(View(genes.base.shards, _Labels), list)
    return [
        GeneAgreement(*label, shared, total, min(shared / total, 1.0) if total else None)
        for label, (shared, total) in zip(labels, scores_by_gene(genes, tree), strict=True)
    ]
