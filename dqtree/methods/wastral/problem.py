"""What a search optimises: first the quartets of a constraint, if any, and then those of the genes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.genes.sums import QuartetSums
from dqtree.kernels.genes import Genes
from dqtree.kernels.weighting import Weighting
from dqtree.methods.task import Task
from dqtree.storage.shard import Shard
from dqtree.trees.tree import Tree

# A gain below this share of the sums compared may be rounding, and could send a search in circles.
NOISE = 1e-14


@dataclass(frozen=True)
class Problem:
    genes: QuartetSums
    constraint: QuartetSums | None = None  # the constraint tree, as one more gene

    @property
    def taxa(self) -> int:
        return (1 << self.genes.taxa) - 1

    def merits(self, measure: Callable[[QuartetSums], list[Floats]]) -> list[Floats]:
        """Tables of options, one choice to a row. Options that suit the constraint worse get -inf."""
        tables = measure(self.genes)
        if self.constraint is not None:
            for table, kept in zip(tables, measure(self.constraint), strict=True):
                table[kept < kept.max(axis=1, keepdims=True)] = -np.inf
        return tables

    def constraint_score(self, tree: Tree) -> int:
        """Grows with the constraint's quartets that a tree shows."""
        if self.constraint is None:
            return 0
        return sum(map(int, self.constraint.weights([tree.sides(clade) for clade in tree.downwards()])))


def problem_of(task: Task) -> Problem:
    constraint = constraint_gene(task)
    return Problem(task.genes.sums, constraint and QuartetSums.of(constraint, task.genes.taxa))


def constraint_gene(task: Task) -> Genes | None:
    if task.constraint is None:
        return None
    shard = Shard.of_topology(task.constraint.to_postfix())
    return Weighting("none").apply(shard, np.arange(task.genes.taxa))
