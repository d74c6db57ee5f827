"""The gene trees of a run as methods see them: somewhere behind an engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from dqtree.kernels.cut import DROPPED, cut
from dqtree.kernels.genes import Genes, repeated
from dqtree.kernels.order import in_fast_order
from dqtree.kernels.weighting import Weighting
from dqtree.methods.sampling import Resample, one_in
from dqtree.methods.sums import QuartetSums
from dqtree.scheduler.engine import Engine, Job, Part, View
from dqtree.scheduler.threads import ThreadEngine
from dqtree.storage.arrays import Ints
from dqtree.storage.shard import Shard
from dqtree.trees.tree import Tree

Value = TypeVar("Value")


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs to prepare a shard."""

    individuals: list[str]
    weighting: Weighting
    taxon_of: Ints | None = None  # joins the individuals of a taxon, and drops those of none
    root_leaf: bool = False  # hangs one more leaf, numbered last, from every gene's root
    resample: Resample | None = None
    stride: int = 1  # keeps one gene in so many
    finish: Callable[[Genes], Any] = in_fast_order  # makes the form that the kernels take

    def prepare(self, shard: Shard, first_gene: int) -> Any:
        number_of = {name: number for number, name in enumerate(self.individuals)}
        numbers = np.array([*(number_of[name] for name in shard.taxa), len(self.individuals)])
        genes = self.weighting.apply(shard.with_root_leaf() if self.root_leaf else shard, numbers)
        if self.stride > 1 or self.resample:
            own = range(first_gene, first_gene + genes.size)
            times = one_in(self.stride, own) * (self.resample.draws(own) if self.resample else 1)
            genes = repeated(genes, times)
        return self.finish(genes if self.taxon_of is None else cut(genes, self.taxon_of)[0])


@dataclass(frozen=True)
class GeneSet:
    engine: Engine
    recipe: Recipe
    taxa: int  # how many labels the leaves have
    genes: int
    leaves: int
    form: str = "genes"  # names the recipe's finish
    version: int = 0

    @classmethod
    def of_tree(cls, tree: Tree) -> "GeneSet":
        """One tree as an unweighted gene, here in this process."""
        shard = Shard.of_topology(tree.to_postfix())
        return cls(
            ThreadEngine.holding([shard]), Recipe(shard.taxa, Weighting()), len(shard.taxa), 1, shard.leaves
        )

    @cached_property
    def view(self) -> View:
        recipe = self.recipe
        key = recipe.weighting, recipe.taxon_of is None, recipe.root_leaf, recipe.stride, self.form
        return View(str(key), recipe.prepare, (self.version, recipe.resample))

    @property
    def sums(self) -> QuartetSums:
        return QuartetSums(self.taxa, self.add_up)

    @property
    def individuals(self) -> Ints:
        """How many each taxon has."""
        return np.ones(self.taxa, int) if self.recipe.taxon_of is None else np.bincount(self.recipe.taxon_of)

    def add_up(self, function: Callable[..., Value], *arguments: Any) -> Value:
        return self.engine.sum(self.view, function, *arguments)

    def solve(
        self,
        extract: Callable[[Genes, Job], Part],
        solve: Callable[[list[Part], Job], Value],
        jobs: Sequence[Job],
    ) -> list[Value]:
        return self.engine.solve(self.view, extract, solve, jobs)

    def by_taxon(self, taxon_of: Ints) -> "GeneSet":
        """Leaves labelled by taxon. Quartets with a taxon twice change all trees' weights alike."""
        if np.array_equal(taxon_of, np.arange(self.taxa)):
            return self
        taxa = int(taxon_of.max(initial=DROPPED)) + 1
        return replace(self, recipe=replace(self.recipe, taxon_of=taxon_of), taxa=taxa)

    def by_individual(self) -> "GeneSet":
        taxa = len(self.recipe.individuals) + self.recipe.root_leaf
        return replace(self, recipe=replace(self.recipe, taxon_of=None), taxa=taxa)

    def with_root_leaf(self) -> "GeneSet":
        taxon_of = None if self.recipe.taxon_of is None else np.append(self.recipe.taxon_of, self.taxa)
        return replace(
            self, recipe=replace(self.recipe, root_leaf=True, taxon_of=taxon_of), taxa=self.taxa + 1
        )

    def unweighted(self) -> "GeneSet":
        weighting = replace(self.recipe.weighting, scheme="none")
        return replace(self, recipe=replace(self.recipe, weighting=weighting))

    def derived(self, finish: Callable[[Genes], Any], form: str, version: int = 0) -> "GeneSet":
        """The same genes in another form, which the engine makes once and keeps."""
        return replace(self, recipe=replace(self.recipe, finish=finish), form=form, version=version)

    def sample(self, stride: int) -> "GeneSet":
        recipe = replace(self.recipe, stride=stride)
        return replace(self, recipe=recipe, genes=self.genes // stride, leaves=self.leaves // stride)
