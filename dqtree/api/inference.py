"""Infer a species tree, or score a given one."""

import contextlib
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Unpack

from dqtree.base.errors import InputError, flag
from dqtree.methods.catalogue import DEFAULT_METHOD, choose_method, scoring_methods
from dqtree.methods.task import Estimate, Task
from dqtree.options import DEFAULT_REPLICATES, DEFAULT_SEED, Options, check_choice, check_number
from dqtree.output.result import Result
from dqtree.runs.assessment import assess
from dqtree.runs.given_trees import WrittenTree, as_guides, on_species, read_one_tree, read_trees
from dqtree.runs.multilocus import BootstrapTrees
from dqtree.runs.run import Run
from dqtree.storage.documents import fingerprint
from dqtree.storage.store.checkpoint import Checkpoint, claimed_folder
from dqtree.storage.text.sources import Location, Trees
from dqtree.support.bootstrap import Draws, resampling, run_replicates


def infer(
    genes: Trees,
    *,
    method: str | None = None,
    exact: bool | None = None,
    recursive: float | None = None,
    bootstrap: int | None = None,
    replicates: Trees | None = None,
    resample_genes: bool | None = None,
    constraint: Location | None = None,
    guide: Trees | None = None,
    effort: float | None = None,
    checkpoint: Location | None = None,
    **options: Unpack[Options],
) -> Result:
    """Infer the species tree of some gene trees, with branch support and lengths.

    `genes` is a path, a folder, a store or a Newick string, or a list of them. The keywords are the
    flags of `dqtree infer`; `client` takes a dask client. Raises DqtreeError for bad input.
    """
    check_number("effort", 1 if effort is None else effort, above=0)
    check_number("recursive", recursive or 0)
    if resample_genes and replicates is None:
        raise InputError(
            f"{flag('resample_genes')} is for {flag('replicates')}; {flag('bootstrap')} alone always "
            "resamples the genes"
        )
    bootstrap = DEFAULT_REPLICATES if bootstrap is None and replicates is not None else bootstrap
    check_number("bootstrap", 1 if bootstrap is None else bootstrap, above=0, whole=True)
    if bootstrap is None:
        _refuse_bootstrap_labels(options)
    given: dict[str, Any] = {"exact": exact or None, "constraint": constraint, "guide": guide}
    given |= {"bootstrap": bootstrap, "recursive": recursive, "effort": effort, "checkpoint": checkpoint}
    given |= {"replicates": replicates, "resample_genes": resample_genes or None}
    chosen = choose_method(method, {**given, **options})
    notes: list[str] = []
    written_constraint = None if constraint is None else read_one_tree(constraint, notes)
    written_guides = [] if guide is None else list(read_trees(guide, notes))
    with contextlib.ExitStack() as resources:
        folder = None if checkpoint is None else resources.enter_context(claimed_folder(checkpoint))
        run = Run(resources, genes, options, chosen.weighting, folder, chosen.reads_families)
        run.warnings += notes
        seed = options.get("seed")
        task = Task(
            genes=run.genes.by_taxon(),
            seed=DEFAULT_SEED if seed is None else int(seed),
            effort=float(effort or 1),
            constraint=written_constraint and on_species(written_constraint, run.species, run.warnings)[0],
            guides=as_guides(written_guides, run.species, run.warnings),
            exact=bool(exact),
            recursive=recursive,
            warnings=run.warnings,
        )
        draws: Draws = resampling
        if replicates is not None and bootstrap:
            with run.phase("replicates"):
                draws = BootstrapTrees(run, replicates, bootstrap, bool(resample_genes)).draws
        with run.phase("search"):
            estimate = chosen.search(replace(task, checkpoint=_checkpoint(folder, run, task)))
        trees = []
        if bootstrap:
            with run.phase("bootstrap"):
                trees = run_replicates(chosen.search, task, bootstrap, draws)
        return assess(run, estimate, {"genes": genes, "method": chosen.name, **given}, trees)


def score(genes: Trees, tree: Location, *, method: str | None = None, **options: Unpack[Options]) -> Result:
    """Score and annotate a given species tree, a path or a Newick string.

    It may have polytomies, and may hold only some of the taxa. Its root is kept unless `outgroup` is given.
    """
    notes: list[str] = []
    return _score(genes, tree, [read_one_tree(tree, notes)], notes, method, options)[0]


def score_trees(
    genes: Trees, trees: Trees, *, method: str | None = None, **options: Unpack[Options]
) -> list[Result]:
    """As `score`, for every tree in `trees`: a path, a Newick string or a list. The genes are read once."""
    notes: list[str] = []
    return _score(genes, trees, list(read_trees(trees, notes)), notes, method, options)


def _score(
    genes: Trees,
    given: Trees,
    written: list[WrittenTree],
    notes: list[str],
    method: str | None,
    options: Options,
) -> list[Result]:
    _refuse_bootstrap_labels(options)
    check_choice("method", method or DEFAULT_METHOD, scoring_methods())
    chosen = choose_method(method, options)
    if len(written) > 1 and options.get("gene_votes") is not None:
        raise InputError(
            f"{written[0].file}: {flag('gene_votes')} is for one tree, and there are {len(written):,}"
        )
    with contextlib.ExitStack() as resources:
        run, results = Run(resources, genes, options, chosen.weighting, None, chosen.reads_families), []
        run.warnings += notes
        for number, tree in enumerate(written, 1):
            with run.warnings_of_one_tree():
                place = f"{tree.file}, tree {number}" if len(written) > 1 else tree.file
                found, root_side = on_species(tree._replace(file=place), run.species, run.warnings)
                results.append(
                    assess(
                        run,
                        Estimate(found, root_side=root_side),
                        {"genes": genes, "tree": given, "scored_as": method},
                    )
                )
        return results


def _refuse_bootstrap_labels(options: Options) -> None:
    if options.get("annotate") == "bootstrap":
        raise InputError(f"{flag('annotate', 'bootstrap')} needs {flag('bootstrap', 'N')}")


def _checkpoint(folder: Path | None, run: Run, task: Task) -> Checkpoint:
    """Bound to all that decides the tree, and to nothing else: the engine may change between runs."""
    if folder is None:
        return Checkpoint()
    identity = {
        "gene trees": run.dataset.digest,
        "species": fingerprint(
            [run.species.names, [number for _, number in sorted(run.species.of_leaf.items())]]
        ),
        "weighting": asdict(run.weighting) | ({"families": True} if run.genes.are_families else {}),
        "seed": task.seed,
        "effort": task.effort,
        "constraint": task.constraint and fingerprint(task.constraint.to_postfix()),
        "guides": fingerprint([guide.to_postfix() for guide in task.guides]),
    }
    return Checkpoint(folder, identity)
