"""The question of gene flow: find or take a species tree, test it, and explain the tests by events."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

from dqtree.base.argument_types import HeldTree
from dqtree.base.errors import InputError, counted, flag
from dqtree.base.run_warnings import RunWarning, Warnings
from dqtree.gene_flow.events import find_events
from dqtree.gene_flow.flow_tests import FlowTests
from dqtree.gene_flow.tolerance import WITHOUT_LENGTHS, Tolerance, by_lengths
from dqtree.genes.gene_set import GeneSet
from dqtree.methods.catalogue import WASTRAL
from dqtree.options import DEFAULT_LEVEL, DEFAULT_SEED
from dqtree.output import flow_text, newick
from dqtree.output.files import Outputs, rescued_on_failure
from dqtree.output.flow_files import write_flow
from dqtree.results.flow_outcome import FlowOutcome
from dqtree.results.outcome import Outcome
from dqtree.runs.assessment import assess
from dqtree.runs.given_trees import read_one_tree
from dqtree.runs.held_trees import as_sources
from dqtree.runs.questions import on_given_tree, started
from dqtree.runs.run import AnyGenes, Run, holding
from dqtree.runs.substitution_lengths import has_lengths, midpoint_root
from dqtree.search.task import Estimate, Task
from dqtree.storage.text.sources import noted_inputs
from dqtree.trees.tree import Tree

MOST_TAXA = 3000  # all tests are kept, which takes 80 bytes times the square of the taxa


def flow(genes: AnyGenes, tree: HeldTree | None, options: Any, outputs: Outputs) -> FlowOutcome:
    """Test the given or the inferred species tree for gene flow, and write the outputs."""
    notes = Warnings()
    with outputs.guarding_inputs(), noted_inputs() as inputs:
        written = None if tree is None else read_one_tree(as_sources(tree, "tree"), notes)
        with holding(genes, options, is_kept=True) as held:
            if repeat := held.dataset.survey.first_repeat:
                raise InputError(
                    f"{repeat}; the test of gene flow cannot use gene families, as lost copies look like "
                    f"flow. Give genes of one copy; give individuals their own names and a {flag('map')}"
                )
            run, given = started(held, options, WASTRAL.name, outputs, notes), None
            if written:
                run, given = on_given_tree(run, written)
            if run.genes.taxa > MOST_TAXA:
                raise InputError(
                    f"gene flow is tested on up to {MOST_TAXA:,} taxa, not {run.genes.taxa:,}; give a "
                    f"part of the species tree with {flag('tree')}"
                )
            estimate = _binary_tree(run, given)
            arguments = {"tree": tree, "method": None if given else WASTRAL.name}
            nodes, names = estimate.tree.to_postfix(), run.species.names
            with rescued_on_failure(lambda: newick.as_topology(nodes, names)):
                outcome = assess(run, estimate, arguments, inputs)
                tested = run.genes.without_lengths().by_taxon()
                found = _tested(run, tested, outcome, outputs)
                write_flow(found, outputs, tested)
    return found


def _tested(run: Run, tested: GeneSet, outcome: Outcome, outputs: Outputs) -> FlowOutcome:
    with run.phase("flow"):
        level = float(cast(float, run.options.get("level", DEFAULT_LEVEL)))
        tests = FlowTests.of(tested, outcome.findings.tree, level, _tolerance(run, outcome.findings.tree))
        root = outcome.findings.root_side
        if root is None and tests.significant and has_lengths(run.dataset):
            root = midpoint_root(outcome.findings, run.genes)
        events, are_enough = find_events(tested, tests, root)
        found = FlowOutcome(outcome, tests, events, root)
        run.warnings += _warnings(found, are_enough, outputs)
    return replace(found, warnings=tuple(run.warnings))


def _binary_tree(run: Run, given: Estimate | None) -> Estimate:
    """Return the given tree with any polytomies resolved, or else the inferred one."""
    if given and given.tree.is_binary:
        return given
    seed = int(run.options.get("seed", DEFAULT_SEED) or 0)
    with run.phase("search"):
        found = WASTRAL.search(
            Task(run.genes.by_taxon(), seed, constraint=given.tree if given else None, warnings=run.warnings)
        )
    if not given:
        return found
    run.warnings.append(
        RunWarning("polytomies-resolved", "the given tree's polytomies were resolved by the genes")
    )
    return found._replace(
        root_side=given.root_side and found.tree.side_of(given.tree.members(given.root_side))
    )


def _tolerance(run: Run, tree: Tree) -> Tolerance:
    if "tolerance" not in run.options and has_lengths(run.dataset) and not run.dataset.survey.stretched:
        return by_lengths(run.genes, tree)
    fixed = float(cast(float, run.options.get("tolerance", WITHOUT_LENGTHS)))
    return lambda _: fixed


def _warnings(found: FlowOutcome, are_enough: bool, outputs: Outputs) -> Iterator[RunWarning]:
    if not are_enough:
        yield RunWarning(
            "flow-unexplained",
            f"{counted(len(found.events), 'event')} do not explain all significant tests; so many departures "
            "point to biased gene trees or a wrong species tree, and the events are doubtful",
        )
    if "network" in outputs.paths and found.species_tree.findings.root_side is None:
        yield RunWarning("root-guessed", f"the network's root is a guess; set it with {flag('outgroup')}")
    if "network" in outputs.paths and (lacking := len(found.events) - len(flow_text.network_events(found))):
        yield RunWarning(
            "network-incomplete",
            f"the network lacks {counted(lacking, 'event')} without a direction, or at odds with its root "
            "or its other events",
            events=lacking,
        )
