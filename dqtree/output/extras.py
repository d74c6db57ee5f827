"""Hand a result to libraries that dqtree does not depend on."""

import importlib
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from dqtree.base.errors import InputError
from dqtree.output.layout import Node
from dqtree.output.newick import branch_label


def optional_library(name: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name}; install it with: pip install {name}") from None


def as_dendropy(nodes: Sequence[Node], style: str, namespace: Any) -> Any:
    """Node by node, as DendroPy's reader fails on deep trees and takes `A` and `a` for one name."""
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
            made.set_child_nodes(stack[-node.children :])
            del stack[-node.children :]
        else:  # DendroPy reads underscores as spaces, unless it is told not to
            made.taxon = (
                taxa.get(node.name) or taxa.get(node.name.replace("_", " ")) or namespace.new_taxon(node.name)
            )
        stack.append(made)
    return dendropy.Tree(seed_node=stack[0], taxon_namespace=namespace, is_rooted=nodes[-1].children == 2)
