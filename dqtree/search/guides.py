"""Make whole binary trees of a constraint and of guides, which may be partial and unresolved.

What a given tree leaves open is taken from a tree of all the taxa that the genes gave.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from dqtree.search.task import Task
from dqtree.trees.array_tree import ArrayTree
from dqtree.trees.tree import Tree

Children = dict[int, list[int]]


def given_trees(task: Task, model: ArrayTree) -> list[ArrayTree]:
    """Return the constraint and then the guides, each completed by the model."""
    return [completed(tree, model) for tree in [task.constraint, *task.guides] if tree]


def completed(given: Tree, model: ArrayTree) -> ArrayTree:
    """Return a given tree, resolved and with its missing taxa added as the model has them.

    Both are hung from the given tree's first taxon. New nodes are numbered after the model's.
    """
    *nodes, root, _ = given.to_postfix()
    model_top, model_children = _hung_from(model, root)
    in_model, new_nodes = _Leaves(model_top, model_children), itertools.count(len(model.links))
    children = Children()
    stack: list[tuple[int, int]] = []  # a subtree, and one of its taxa's place in the model
    for node in nodes:
        if node >= 0:
            stack.append((node, in_model.place[node]))
        else:
            stack[node:] = [
                _resolved(sorted(stack[node:], key=lambda part: part[1]), in_model, children, new_nodes)
            ]
    [(top, _)] = stack

    # Each part of the model without given taxa joins above the given taxa that it stands beside.
    in_given, spans, joining = _Leaves(top, children), dict[int, tuple[int, int]](), dict[int, list[int]]()
    for node in reversed(in_model.nodes):
        held = [spans[child] for child in model_children.get(node, ()) if child in spans]
        if node in in_given.place or held:
            spans[node] = (min(held)[0], max(end for _, end in held)) if held else (in_given.place[node],) * 2
        if len(held) == 1:
            [loose] = (child for child in model_children[node] if child not in spans)
            joining.setdefault(in_given.ancestor(*spans[node]), []).append(loose)
    children, order, waiting = children | model_children, [], [top]
    while waiting:
        if joining.get(node := waiting.pop()):
            order.append(-2)
            waiting += node, joining[node].pop()
        else:
            order.append(-2 if node in children else node)
            waiting += children.get(node, ())
    return ArrayTree.from_postfix([*reversed(order), root, -2])


class _Leaves:
    """A rooted binary tree's leaves in order, and the nodes at which neighbours among them meet."""

    def __init__(self, top: int, children: Children) -> None:
        self.nodes, self.place, self._leaves = list[int](), dict[int, int](), list[int]()
        self._meetings, depths, stack = list[int](), list[int](), [(top, 0, -1)]
        while stack:
            node, depth, parent = stack.pop()
            self.nodes.append(node)
            if parent >= 0:  # a second child
                self._meetings.append(parent)
                depths.append(depth)
            if node in children:
                stack += (children[node][1], depth + 1, node), (children[node][0], depth + 1, -1)
            else:
                self.place[node] = len(self._leaves)
                self._leaves.append(node)
        self.depths = np.array(depths)

    def ancestor(self, first: int, last: int) -> int:
        return (
            self._meetings[first + int(self.depths[first:last].argmin())]
            if first < last
            else self._leaves[first]
        )


def _resolved(
    parts: Sequence[tuple[int, int]], model: _Leaves, children: Children, new_nodes: "itertools.count[int]"
) -> tuple[int, int]:
    """Join subtrees, which come in the model's order, as the model joins one taxon of each."""
    places = np.array([place for _, place in parts])
    depths = np.minimum.reduceat(model.depths[: places[-1]], places[:-1]).tolist()
    stack: list[tuple[int, int]] = []  # a subtree, and the depth at which it meets the next
    for (node, _), depth in zip(parts, [*depths, -1], strict=True):
        while stack and stack[-1][1] >= depth:
            children[joint := next(new_nodes)] = [stack.pop()[0], node]
            node = joint
        stack.append((node, depth))
    return stack[0][0], parts[len(parts) // 2][1]


def _hung_from(tree: ArrayTree, leaf: int) -> tuple[int, Children]:
    links = tree.links.tolist()
    children, edges = Children(), [(leaf, top := links[leaf][0])]
    for parent, node in edges:
        if node >= tree.taxa:
            children[node] = [other for other in links[node] if other != parent]
            edges += [(node, child) for child in children[node]]
    return top, children
