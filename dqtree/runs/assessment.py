"""From a tree to a result: its score, supports and root, and how it was made."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.base.errors import InputError, counted, excerpt, flag, some_of
from dqtree.base.progress import show_progress
from dqtree.base.run_warnings import RunWarning
from dqtree.options import DEFAULT_YULE_RATE
from dqtree.results.layout import Findings
from dqtree.results.outcome import Outcome
from dqtree.runs.run import Run
from dqtree.runs.substitution_lengths import with_substitutions
from dqtree.search.task import Estimate
from dqtree.storage.addresses import redacted
from dqtree.storage.text.sources import TextSource
from dqtree.support.bootstrap import Replicate, bootstrap_shares
from dqtree.support.branches import gather_evidence
from dqtree.support.concordance import count_concordant
from dqtree.support.gene_agreement import gene_agreements
from dqtree.support.posterior import is_unopposed
from dqtree.support.score import score
from dqtree.support.taxon_agreement import stand_out, taxon_agreements
from dqtree.trees.tree import Tree
from dqtree.version import __version__


def assess(
    run: Run,
    estimate: Estimate,
    arguments: Mapping[str, Any],
    inputs: Sequence[str],
    replicates: Sequence[Replicate] = (),
) -> Outcome:
    """Return a tree's score, supports, lengths and root. `arguments` join the options in the report."""
    tree, genes, options = estimate.tree, run.genes, run.options
    with run.phase("support"):
        show_progress("scoring the tree and its branches")
        shared, total = score(genes, tree)
        if total <= 0:
            raise InputError(f"{run.dataset.first_source}: no gene tree resolves four of the tree's taxa")
        rate = options.get("yule_rate")
        evidence = gather_evidence(
            genes, estimate, DEFAULT_YULE_RATE if rate is None else rate, run.species.names, run.warnings
        )
        if rate == 0 and (unopposed := sum(map(is_unopposed, evidence.frequencies.values()))):
            run.warnings.append(
                RunWarning(
                    "unopposed-branches",
                    f"no gene contradicts {unopposed:,} of the branches, whose maximum likelihood length is "
                    f"infinite; they get that of the default prior, with the rate {DEFAULT_YULE_RATE:g}",
                    branches=unopposed,
                )
            )
        evidence = replace(evidence, bootstrap=bootstrap_shares(tree, evidence.groups, replicates))
        if options.get("annotate") == "concordance":
            evidence = replace(evidence, concordance=count_concordant(genes, tree, evidence.groups))
        if bare := len(tree.splits) - 1 - len(evidence.groups):
            run.warnings.append(
                RunWarning(
                    "polytomies",
                    f"no support or length for {bare:,} of the branches, as they touch polytomies",
                    branches=bare,
                )
            )
        if estimate.lengths is not None:
            evidence = evidence.with_lengths(estimate.lengths, estimate.root_side)
        root_side = _root_side(run, tree) if run.outgroup else estimate.root_side
        occupancy, individuals = tuple(genes.census.occupancy.tolist()), tuple(genes.individuals.tolist())
        findings = Findings(tree, run.species.names, evidence, root_side, occupancy, individuals)
        if options.get("lengths") == "substitutions":
            findings = with_substitutions(findings, genes, options, run.warnings)
        agreements = tuple(gene_agreements(genes, tree)) if options.get("gene_table") else None
        of_taxa = _taxon_agreements(run, tree) if options.get("taxon_table") else None
    return Outcome(
        score=shared,
        normalized_score=_share(shared, total),
        taxa=tree.taxa,
        genes=genes.genes,
        method=arguments.get("method"),
        weighting=run.weighting.scheme,
        support_range=run.weighting.scale if run.weighting.uses_supports else None,
        warnings=tuple(run.warnings),
        distances=estimate.distances,
        findings=findings,
        labels=options.get("annotate") or ("bootstrap" if replicates else "pp"),
        agreements=agreements,
        taxon_agreements=of_taxa,
        replicates=tuple(replicates),
        inputs=(*run.held.inputs, *inputs),
        provenance={
            "version": __version__,
            "arguments": {
                k: _printable(v)
                for k, v in {"genes": run.held.given, **options, **arguments}.items()
                if v is not None
            },
            "input_digest": run.dataset.digest,
            "seconds": dict(run.seconds),
            "engine": asdict(run.held.engines.main.traffic),
        },
    )


def _taxon_agreements(run: Run, tree: Tree) -> Floats:
    if not tree.is_binary:
        raise InputError(
            f"{flag('taxon_table')} needs a tree without polytomies; to resolve them, search with it as "
            f"{flag('constraint')}"
        )
    agreements = taxon_agreements(run.genes, tree)
    if names := [run.species.names[taxon] for taxon in np.flatnonzero(stand_out(agreements))]:
        text = f"the quartets of {counted(len(names), 'name')} agree far less with the tree than most do"
        run.warnings.append(RunWarning("outlying-taxa", f"{text}: {some_of(names)}", names=names))
    return agreements


def _share(shared: float, total: float) -> float:
    """Return exactly 1 if the tree shows all quartets, as far as the sums can tell, and else less."""
    is_all = shared == total if isinstance(shared, int) else shared >= total * (1 - 1e-12)
    return 1.0 if is_all else min(shared / total, math.nextafter(1, 0))


def _root_side(run: Run, tree: Tree) -> int | None:
    if side := tree.side_of(run.outgroup):
        return side
    first = excerpt(run.species.names[run.outgroup[0]])
    run.warnings.append(
        RunWarning(
            "outgroup-no-clade",
            f"the outgroup is not a clade of the species tree, which is rooted on {first} alone",
        )
    )
    return tree.side_of(run.outgroup[:1])


def _printable(value: Any) -> Any:
    """Return an argument as JSON, without credentials and without whole trees."""
    if isinstance(value, str | os.PathLike):
        text = os.fsencode(redacted(os.fspath(value))).decode(errors="replace")
        return text if len(text) <= 1000 else text[:60] + "..."
    if isinstance(value, TextSource):
        return value.name
    if isinstance(value, Mapping):
        return {str(key): _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value[:1000]] + ["..."] * (len(value) > 1000)
    if isinstance(value, np.generic):
        return value.item()
    return value if value is None or isinstance(value, int | float) else f"<{type(value).__name__}>"
