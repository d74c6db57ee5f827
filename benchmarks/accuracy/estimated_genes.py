"""The error of every method on gene trees that were estimated from simulated sequences."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import dendropy

import dqtree
from benchmarks.accuracy.differences import Difference, paired
from benchmarks.accuracy.kept import kept
from benchmarks.accuracy.sets import MISSING_PERCENTS, OWN, SHAPING, UNSEEN, Replicate, replicates
from benchmarks.inputs import Inputs
from benchmarks.pages import Table
from benchmarks.peers import PEERS, tree_of

DEFAULT, BALANCED, UNWEIGHTED = "`wastral` (default)", "`balanced`", "`wastral --weighting none`"
PLAIN, CONTRACTED = "`astral3`", "`astral3`, weak branches contracted"
_METHODS: dict[str, dict[str, Any]] = {
    BALANCED: {"method": "balanced"},
    DEFAULT: {},
    UNWEIGHTED: {"weighting": "none"},
    PLAIN: {"method": "astral3"},
    CONTRACTED: {"method": "astral3"},
    **{f"`{name}`": {"method": name} for name in ("wqfm", "qdc", "wqdc", "wrtdc")},
}
_SURE = 0.95


class Errors(NamedTuple):
    """Of one tree."""

    branches: int  # of the true tree
    missed: int
    sure: int  # branches with a high posterior
    sure_and_true: int


def claims(inputs: Inputs) -> Table:
    """Compare the default and `balanced` with their peers, on sets that shaped neither."""
    yield "Set", "Method", "Peer", "True branches", "Missed", "Missed by the peer", "Difference, %"
    rows = [(OWN, "", method, peer) for peer in ("tree-qmc", "wastral") for method in (BALANCED, DEFAULT)]
    rows += [(OWN, f"{percent}% missing", BALANCED, "tree-qmc") for percent in MISSING_PERCENTS]
    rows += [("s100-unseen", "", method, "tree-qmc") for method in (BALANCED, DEFAULT)]
    for name, condition, method, peer in rows:
        if inputs.has(peer) and (chosen := replicates(inputs, name)):
            places = [at for at, replicate in enumerate(chosen) if condition in ("", replicate.condition)]
            ours, theirs = ([_errors(inputs, name, who)[at] for at in places] for who in (method, peer))
            missed = [[tree.missed for tree in trees] for trees in (ours, theirs)]
            counts = sum(tree.branches for tree in ours), *map(sum, missed)
            difference = paired([chosen[at].draw for at in places], *missed).as_percent_of(counts[-1])
            title = f"{name}, {condition}" if condition else name
            yield title, method, PEERS[peer].title, *(f"{count:,}" for count in counts), difference


def errors(inputs: Inputs) -> Table:
    """Count the true branches that each method misses, on the sets that shaped ours."""
    has_peer = inputs.has("tree-qmc")

    def cell(name: str, method: str) -> str:
        missed = f"{sum(tree.missed for tree in _errors(inputs, name, method)):,}"
        is_compared = has_peer and method != "tree-qmc"
        return f"{missed} ({_difference(inputs, name, method, 'tree-qmc')})" if is_compared else missed

    yield "Method", *SHAPING
    yield "True branches", *(f"{sum(t.branches for t in _errors(inputs, s, DEFAULT)):,}" for s in SHAPING)
    yield from ((method, *(cell(name, method) for name in SHAPING)) for method in _METHODS)
    if has_peer:
        yield "TREE-QMC", *(cell(name, "tree-qmc") for name in SHAPING)


def gains(inputs: Inputs) -> Table:
    """Count the branches that weighting and contracting gain."""
    changes = {
        "Weighting the default": (DEFAULT, UNWEIGHTED),
        "Contracting for `astral3`": (CONTRACTED, PLAIN),
    }
    yield "Change", *SHAPING
    for title, pair in changes.items():
        yield title, *(_difference(inputs, name, *pair) for name in SHAPING)


def sure_branches(inputs: Inputs) -> Table:
    """Count the true branches among those with a high posterior."""

    def cell(trees: list[Errors]) -> str:
        sure = sum(tree.sure for tree in trees)
        return f"{sum(tree.sure_and_true for tree in trees) / sure:.1%} of {sure:,}"

    yield "Set", DEFAULT, BALANCED
    for name in (*UNSEEN, *SHAPING):
        if replicates(inputs, name):
            yield name, *(cell(_errors(inputs, name, method)) for method in (DEFAULT, BALANCED))


def _difference(inputs: Inputs, name: str, first: str, second: str) -> Difference:
    missed = ([tree.missed for tree in _errors(inputs, name, who)] for who in (first, second))
    return paired([replicate.draw for replicate in replicates(inputs, name)], *missed)


@functools.cache
def _errors(inputs: Inputs, name: str, who: str) -> list[Errors]:
    """Return the errors of a method or a peer in each replicate of a set."""
    return inputs.each(f"{name}, {who}", _errors_in, ((inputs, one, who) for one in replicates(inputs, name)))


def _errors_in(inputs: Inputs, replicate: Replicate, who: str) -> Errors:
    genes = replicate.genes
    if who in PEERS:
        tree, sure = kept(inputs, genes, "tree", lambda: tree_of(inputs, who, genes), who), []
    else:
        tree, sure = kept(inputs, genes, who, lambda: _inferred(genes, who))
    differing = dqtree.compare(replicate.truth, tree)
    false = set(map(frozenset, differing.only_in_second))
    sure_and_true = sum(false.isdisjoint(map(frozenset, sides)) for sides in sure)
    return Errors(differing.taxa - 3, len(differing.only_in_first), len(sure), sure_and_true)


def _inferred(genes: Path, method: str) -> tuple[str, list[tuple[tuple[str, ...], ...]]]:
    """Return a method's tree, and both sides of each branch that has a high posterior."""
    options = _METHODS[method]
    if method == CONTRACTED and (scale := dqtree.infer(genes, threads=1).support_range):
        options = options | {"collapse_below": 10 if scale[1] > 1 else 0.9}
    result = dqtree.infer(_rooted(genes) if method == "`wrtdc`" else genes, threads=1, **options)
    sure = (branch.groups for branch in result.branches if branch.pp[0] >= _SURE)
    return result.newick, [(a + b, c + d) for a, b, c, d in sure]


def _rooted(genes: Path) -> str:
    """Return genes rooted at their midpoints, as a user without an outgroup in every gene would."""
    trees = [tree for tree in dendropy.TreeList.get(path=genes, schema="newick") if len(tree) > 3]
    for tree in trees:
        for edge in tree.edges():
            edge.length = 1.0 if edge.length is None else edge.length + 1e-9
        tree.reroot_at_midpoint()
        if len(tops := tree.seed_node.child_nodes()) > 2:  # the midpoint is a node
            tree.reroot_at_edge(tops[0].edge, length1=0, length2=tops[0].edge.length)
    options = {"suppress_rooting": True, "suppress_internal_node_labels": True}
    return "".join(tree.as_string("newick", **options) for tree in trees)
