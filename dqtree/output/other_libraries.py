"""Hand a result to libraries that dqtree does not depend on."""

import importlib
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from dqtree.base.errors import InputError
from dqtree.output.newick import branch_label
from dqtree.results.branch import Branch, known_factors
from dqtree.results.layout import Node


def optional_library(name: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name}; install it with: pip install {name}") from None


def branch_values(branch: Branch) -> dict[str, float]:
    """Return all of a branch's values that it has, by the names of the table's columns."""
    triples = {"f": branch.f, "q": branch.q, "pp": branch.pp, "genes_in_favour": branch.genes_in_favour or ()}
    values = {f"{key}{i}": value for key, triple in triples.items() for i, value in enumerate(triple, 1)}
    values |= known_factors(branch)
    singles = "id", "length", "effective_genes", "polytomy_p", "bootstrap", "is_refined", "is_undecided"
    return {name: value for name in singles if (value := getattr(branch, name)) is not None} | values


def as_dendropy(nodes: Sequence[Node], style: str, namespace: Any) -> Any:
    """Build a DendroPy tree. Its own reader fails on deep trees, and takes `A` and `a` for one name."""
    dendropy = optional_library("dendropy", "a DendroPy tree")
    namespace = dendropy.TaxonNamespace(is_case_sensitive=True) if namespace is None else namespace
    taxa, stack = {taxon.label: taxon for taxon in namespace}, list[Any]()
    for node in nodes:
        made = dendropy.Node(edge_length=node.length)
        if node.children:
            made.branch, made.label = (
                node.branch,
                node.branch and (branch_label(node.branch, style).strip("'") or None),
            )
            for name, value in branch_values(node.branch).items() if node.branch else ():
                made.annotations.add_new(name, value)
            made.set_child_nodes(stack[-node.children :])
            del stack[-node.children :]
        else:  # DendroPy reads underscores as spaces, unless it is told not to
            made.taxon = (
                taxa.get(node.name) or taxa.get(node.name.replace("_", " ")) or namespace.new_taxon(node.name)
            )
        stack.append(made)
    return dendropy.Tree(seed_node=stack[0], taxon_namespace=namespace, is_rooted=nodes[-1].children == 2)
