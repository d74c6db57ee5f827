"""Gene families, plain and slow: every root is tried, and every four leaves are listed."""

import itertools
from collections import Counter

import reference
from trees import Node


def species(leaf):
    return leaf.partition("_")[0]


def species_below(node):
    return set(map(species, node.leaves()))


def is_duplication(node):
    return (
        sum(len(species_below(child)) for child in node.children) > len(species_below(node))
        if node.children
        else False
    )


def cost(tree):
    def own(node):
        largest = sorted(len(species_below(child)) for child in node.children)[-2:]
        return 1 + sum(size < len(species_below(node)) for size in largest)

    return sum(own(node) for node in tree.walk() if is_duplication(node))


def rootings(tree):
    neighbours = {node: list(node.children) for node in tree.walk()}
    for node in tree.walk():
        for child in node.children:
            neighbours[child].append(node)

    def beyond(node, start):
        children = [
            found for other in neighbours[node] if other is not start and (found := beyond(other, node))
        ]
        if len(children) == 1:
            return children[0]
        return Node(node.name, children) if children or node.name else None

    sides = ([beyond(child, node), beyond(node, child)] for node in tree.walk() for child in node.children)
    return [Node(children=pair) for pair in sides if all(pair)]


def from_dendropy(node):
    children = list(map(from_dendropy, node.child_nodes()))
    return Node("" if children else node.taxon.label, children, node.edge.length, node.label)


def _meeting(tree, leaves):
    return [node for node in tree.walk() if set(leaves) <= set(node.leaves())][-1]


def quartets(tree):
    """Those of four species whose every three meet at a speciation; once for each lowest such node."""
    found = set()
    for pairs in reference.quartet_weights(_bare(tree)):
        four = [leaf for pair in pairs for leaf in pair]
        meetings = [_meeting(tree, three) for three in itertools.combinations(four, 3)]
        if len(set(map(species, four))) == 4 and not any(map(is_duplication, meetings)):
            anchor = min(meetings, key=lambda node: len(node.leaves()))
            found.add((reference.quartet(*map(species, four)), anchor))
    return Counter(quartet for quartet, _ in found)


def _bare(node):
    return Node(node.name, list(map(_bare, node.children)))


def length_weight(tree, four):
    """0 unless all six pairs meet at speciations. A duplication shares it among its children."""
    if any(is_duplication(_meeting(tree, pair)) for pair in itertools.combinations(four, 2)):
        return 0
    weight = 1
    for node in _meeting(tree, four).walk():
        if is_duplication(node) and set(four) & set(node.leaves()):
            weight /= len(node.children)
    return weight
