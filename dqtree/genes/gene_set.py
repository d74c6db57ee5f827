"""The gene trees of a run as methods see them: somewhere behind an engine."""

import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from dqtree.base.arrays import Floats, Ints
from dqtree.genes.sampling import Resample, Sample
from dqtree.genes.sums import QuartetSums
from dqtree.kernels.census import Census, take_census
from dqtree.kernels.cut import DROPPED, cut
from dqtree.kernels.genes import Genes, repeated
from dqtree.kernels.order import in_fast_order
from dqtree.kernels.weighting import Weighting
from dqtree.scheduler.engine import Engine, Job, Part, View
from dqtree.scheduler.threads import ThreadEngine
from dqtree.storage.shard import Shard
from dqtree.trees.tree import Tree

Value = TypeVar("Value")


@dataclass(frozen=True)
class Recipe:
    """All that a worker needs to prepare a shard."""

    taxon_of: Mapping[str, int]  # for every name in the genes; DROPPED leaves one out
    taxa: int
    weighting: Weighting
    merges_individuals: bool = False  # a gene's subtree of one taxon becomes one heavier leaf
    root_leaf: bool = False  # hangs one more leaf, numbered last, from every gene's root
    resample: Resample | None = None
    sample: Sample | None = None
    finish: Callable[[Genes], Any] = in_fast_order  # makes the form that the kernels take

    def prepare(self, shard: Shard, first_gene: int) -> Any:
        taxon_of = np.array([*(self.taxon_of[name] for name in shard.taxa), self.taxa])
        needs_cut = self.merges_individuals or taxon_of.min() == DROPPED
        labels = np.arange(len(taxon_of)) if needs_cut else taxon_of
        genes = self.weighting.apply(shard.with_root_leaf() if self.root_leaf else shard, labels)
        if self.sample or self.resample:
            own = range(first_gene, first_gene + genes.size)
            times: Ints = self.resample.draws(own) if self.resample else np.ones(len(own), int)
            if self.sample:
                times *= self.sample.draws(own, shard, taxon_of[:-1])
            genes = repeated(genes, times)
        if needs_cut:
            genes = cut(genes, taxon_of, unmerged_from=self.taxa * self.merges_individuals)[0]
        return self.finish(genes)


@dataclass(frozen=True)
class GeneSet:
    """Leaves are labelled by taxon, so a gene with several individuals repeats a label."""

    engine: Engine
    recipe: Recipe
    census: Census
    form: str = "genes"  # names the recipe's finish
    version: int = 0

    @classmethod
    def of(cls, engine: Engine, recipe: Recipe) -> "GeneSet":
        return cls(engine, recipe, engine.sum(_view(recipe), take_census, recipe.taxa))

    @classmethod
    def of_tree(cls, tree: Tree, taxon_of: Sequence[int]) -> "GeneSet":
        """One tree as an unweighted gene, here in this process."""
        shard = Shard.of_topology(tree.to_postfix())
        recipe = Recipe(dict(zip(shard.taxa, taxon_of, strict=True)), max(taxon_of) + 1, Weighting())
        return cls.of(ThreadEngine.holding([shard]), recipe)

    @property
    def taxa(self) -> int:
        return self.recipe.taxa + self.recipe.root_leaf

    @property
    def genes(self) -> int:
        return self.census.genes

    @property
    def leaves(self) -> int:
        return self.census.leaves

    @property
    def individuals(self) -> Ints:
        """For each taxon, the most that one gene holds."""
        return np.append(np.maximum(self.census.individuals, 1), [1])[: self.taxa]

    @cached_property
    def view(self) -> View:
        return _view(self.recipe, self.form, self.version)

    @property
    def sums(self) -> QuartetSums:
        return QuartetSums(self.taxa, self.add_up)

    def add_up(self, function: Callable[..., Value], *arguments: Any) -> Value:
        return self.engine.sum(self.view, function, *arguments)

    def solve(
        self,
        extract: Callable[[Genes, Job], Part],
        solve: Callable[[list[Part], Job], Value],
        jobs: Sequence[Job],
    ) -> list[Value]:
        return self.engine.solve(self.view, extract, solve, jobs)

    def by_taxon(self) -> "GeneSet":
        """For a search: quartets with a taxon twice change all trees' weights alike."""
        return self._with(merges_individuals=bool(self.individuals.max() > 1))

    def by_individual(self) -> "GeneSet":
        return self._with(merges_individuals=False)

    def with_root_leaf(self) -> "GeneSet":
        return self._with(root_leaf=True)

    def unweighted(self) -> "GeneSet":
        return self._with(weighting=replace(self.recipe.weighting, scheme="none"))

    def uncollapsed(self) -> "GeneSet":
        return self._with(weighting=replace(self.recipe.weighting, collapse_below=None))

    def derived(self, finish: Callable[[Genes], Any], form: str, version: int = 0) -> "GeneSet":
        """The same genes in another form, which the engine makes once and keeps."""
        return replace(self._with(finish=finish), form=form, version=version)

    def sample(self, chances: Floats, rng: random.Random) -> "GeneSet":
        """Some of the genes, each drawn with the highest chance among its taxa. It holds every taxon."""
        if chances.min() >= 1:
            return self
        while True:
            drawn = GeneSet.of(self.engine, replace(self.recipe, sample=Sample(rng.getrandbits(63), chances)))
            # A bootstrap replicate may have lost a taxon already.
            if self.recipe.resample or drawn.census.occupancy[self.census.occupancy > 0].all():
                return replace(drawn, census=replace(drawn.census, individuals=self.census.individuals))

    def _with(self, **changes: Any) -> "GeneSet":
        return replace(self, recipe=replace(self.recipe, **changes))


def _view(recipe: Recipe, form: str = "genes", version: int = 0) -> View:
    key = recipe.weighting, recipe.merges_individuals, recipe.root_leaf, recipe.sample is None, form
    return View(str(key), recipe.prepare, (version, recipe.resample, recipe.sample and recipe.sample.seed))
