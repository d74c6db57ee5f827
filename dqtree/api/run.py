"""One run, from the user's genes and options to a result. Every method shares it."""

import contextlib
import logging
import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from dqtree.api.species import find_species
from dqtree.api.weighting import choose_weighting
from dqtree.methods.genes import GeneSet, Recipe
from dqtree.methods.task import Estimate, show_progress
from dqtree.options import DEFAULT_TIMEOUT, DEFAULT_YULE_RATE, Options, WeightingChoice, check_options
from dqtree.output.layout import has_branch, lay_out
from dqtree.output.result import Result
from dqtree.scheduler.placement import Placement
from dqtree.storage.addresses import redacted
from dqtree.storage.errors import InputError, counted, excerpt, some_of
from dqtree.storage.ingest import open_dataset
from dqtree.storage.sources import Trees
from dqtree.support.branches import gather_evidence
from dqtree.support.score import score
from dqtree.trees.tree import Tree, bit_set, members
from dqtree.version import __version__

log = logging.getLogger("dqtree")


class Run:
    """Reads the genes and starts the engine; both live until `resources` closes."""

    def __init__(
        self,
        resources: contextlib.ExitStack,
        genes: Trees,
        options: Options,
        weighting: WeightingChoice = "auto",
        scratch: Path | None = None,
    ) -> None:
        check_options(options)
        self.options = options
        self.warnings: list[str] = []
        self._announced = 0
        self._seconds: dict[str, float] = {}
        placement = Placement(
            __version__,
            options.get("timeout") or DEFAULT_TIMEOUT,
            *(options.get(key) for key in ("threads", "workers", "scheduler", "client", "memory_limit")),  # type: ignore[arg-type]
        )
        with self.phase("connect"):
            client = resources.enter_context(placement.connect())
        with self.phase("read"):
            field, threads = options.get("support_field") or 0, placement.reading_threads
            reading = open_dataset(genes, field, threads, placement.held_bytes, scratch)
            self.dataset = dataset = resources.enter_context(reading)
            self.warnings += dataset.warnings
            self.species = find_species(dataset.names, options.get("map"), self.warnings)
            if len(self.species.names) < 4:
                raise InputError(
                    f"{dataset.first_source}: the gene trees hold only {len(self.species.names)} taxa "
                    f"({some_of(list(self.species.names))}); a species tree needs at least four"
                )
            outgroup = options.get("outgroup")
            self.outgroup = [] if outgroup is None else self.species.outgroup(outgroup)
            self.weighting = choose_weighting(
                dataset, options.get("weighting") or weighting, options, self.warnings
            )
        with self.phase("load"):
            engine = resources.enter_context(placement.engine(dataset, client))
            individuals, survey = self.species.individuals, dataset.survey
            recipe = Recipe(individuals, self.weighting)
            self.genes = GeneSet(engine, recipe, len(individuals), survey.genes, survey.leaves)
            self._check_signal()

    @contextlib.contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Times a phase, and announces the warnings that came up before and in it."""
        self._announce()
        start = time.perf_counter()
        yield
        self._seconds[name] = round(time.perf_counter() - start, 4)
        self._announce()

    def finish(self, estimate: Estimate, arguments: Mapping[str, Any]) -> Result:
        tree = estimate.tree
        with self.phase("support"):
            show_progress("scoring the tree and its branches")
            species_of = self.species.of_individual
            shared, total = score(self.genes, species_of, tree)
            if total <= 0:
                raise InputError(
                    f"{self.dataset.first_source}: no gene tree resolves four of the tree's taxa"
                )
            evidence = gather_evidence(
                self.genes, species_of, tree, self.options.get("yule_rate") or DEFAULT_YULE_RATE
            )
            if bare := len(tree.splits) - 1 - len(evidence.groups):
                self.warnings.append(
                    f"no support or length for {bare:,} of the branches, as they touch polytomies"
                )
            if estimate.lengths is not None:
                evidence = evidence.with_lengths(estimate.lengths, tree, estimate.root_side)
            nodes, branches = lay_out(
                tree, self.species.names, evidence, self._root(tree) or estimate.root_side
            )
        return Result(
            score=shared,
            normalized_score=min(shared / total, 1.0),
            taxa=tree.taxa.bit_count(),
            genes=self.dataset.survey.genes,
            method=arguments.get("method"),
            weighting=self.weighting.scheme,
            support_range=self.weighting.scale if self.weighting.uses_supports else None,
            warnings=tuple(self.warnings),
            branches=tuple(branches),
            distances=estimate.distances,
            _nodes=tuple(nodes),
            _annotate=self.options.get("annotate") or "pp",
            _provenance={
                "version": __version__,
                "arguments": {
                    k: _printable(v) for k, v in {**arguments, **self.options}.items() if v is not None
                },
                "input_digest": self.dataset.digest,
                "seconds": self._seconds,
                "engine": asdict(self.genes.engine.traffic),
            },
        )

    def _check_signal(self) -> None:
        """Refuse an input in which nothing has weight, and name the taxa that have none."""
        show_progress("loading the gene trees")
        everyone = (1 << self.genes.taxa) - 1
        weights = self.genes.sums.placements([(everyone,) * 4])[:, 0]
        silent = np.flatnonzero(np.bincount(self.species.of_individual, weights) < 1e-140)
        if len(silent) == len(self.species.names):
            raise InputError(
                f"{self.dataset.first_source}: every quartet would weigh zero: {self._why_silent()}"
            )
        if len(silent):
            self.warnings.append(
                f"no gene tree has a quartet of any weight for {counted(len(silent), 'name')}, so the tree "
                f"puts them anywhere: {some_of([self.species.names[s] for s in silent])}"
            )

    def _why_silent(self) -> str:
        survey, weighting = self.dataset.survey, self.weighting
        if not survey.resolved:
            return "no gene tree has an inner branch between four or more leaves"
        if weighting.collapse_below is not None and survey.highest_support < weighting.collapse_below:
            return f"--collapse-below is above the highest support, {survey.highest_support:g}"
        if weighting.uses_lengths and survey.stretched:
            return "the branch lengths are too long for substitutions per site; use another --weighting"
        return f"no support is above {weighting.scale[0]:g}; use --weighting none, or set --support-range"

    def _root(self, tree: Tree) -> int | None:
        if not self.outgroup:
            return None
        outgroup, names = bit_set(self.outgroup), self.species.names
        if absent := members(outgroup & ~tree.taxa):
            raise InputError(f"--outgroup: {excerpt(names[absent[0]])} is not in the tree")
        if outgroup != tree.taxa and has_branch(tree, outgroup):
            return outgroup
        self.warnings.append(
            f"the outgroup is not a clade of the species tree, which is rooted on "
            f"{excerpt(names[self.outgroup[0]])} alone"
        )
        return 1 << self.outgroup[0]

    def _announce(self) -> None:
        for warning in self.warnings[self._announced :]:
            log.warning("%s", warning)
        self._announced = len(self.warnings)


def _printable(value: Any) -> Any:
    """An argument as JSON, without credentials and without whole trees."""
    if isinstance(value, str | os.PathLike):
        text = os.fsencode(redacted(os.fspath(value))).decode(errors="replace")
        return text if len(text) <= 1000 else text[:60] + "..."
    if isinstance(value, Mapping):
        return {str(key): _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value[:1000]] + ["..."] * (len(value) > 1000)
    if isinstance(value, np.generic):
        return value.item()
    return value if value is None or isinstance(value, int | float) else f"<{type(value).__name__}>"
