"""Plain and slow: every quantity from a list of all quartets."""

import itertools
import math
from collections import Counter, defaultdict


def quartet(a, b, c, d):
    return frozenset([frozenset([a, b]), frozenset([c, d])])


def quartet_weights(tree, scheme="none", collapse_below=None):
    """The weight of each quartet that a tree resolves. Supports run from 0 to 100."""
    everyone = frozenset(tree.leaves())
    lengths, labels = defaultdict(float), defaultdict(list)
    for node in tree.walk():  # an edge is a split, however many nodes it is written with
        below = frozenset(node.leaves())
        if below != everyone:
            side = everyone - below if min(everyone) in below else below
            lengths[side] += max(node.length or 0, 0) if scheme in ("hybrid", "length") else 0
            labels[side] += [] if node.support is None else [node.support]
    if collapse_below is not None:
        for side, found in labels.items():
            if found and max(found) < collapse_below and 1 < len(side) < len(everyone) - 1:
                del lengths[side]

    def support(side):
        return max(labels[side], default=0) / 100 if scheme in ("hybrid", "support") else 1

    def distance(a, b):
        return sum(length for side, length in lengths.items() if (a in side) != (b in side))

    weights = {}
    for a, *others in itertools.combinations(sorted(everyone), 4):
        for b in others:
            c, d = (leaf for leaf in others if leaf != b)
            if path := [s for s in lengths if (a in s) == (b in s) != (c in s) == (d in s)]:
                doubt = math.prod(1 - support(side) for side in path)
                weights[quartet(a, b, c, d)] = math.exp(-distance(a, b) - distance(c, d)) * (1 - doubt)
    return weights


def all_quartets(genes, scheme="none", collapse_below=None):
    total = Counter()
    for gene in genes:
        total.update(quartet_weights(gene, scheme, collapse_below))
    return total


def joined_weight(quartets, x, own, second, third):
    """The weight of xa|bc over distinct leaves from three sets."""
    tuples = itertools.product([x], own, second, third)
    return sum(quartets.get(quartet(*leaves), 0) for leaves in tuples if len(set(leaves)) == 4)


def tripartition_weight(quartets, sides):
    rotations = [sides[i:] + sides[:i] for i in range(3)]
    return sum(joined_weight(quartets, x, *rotation) for rotation in rotations for x in rotation[0]) / 2


def by_species(quartets, species_of):
    """The quartets of four different species, among those in `species_of`."""
    total = Counter()
    for pairs, weight in quartets.items():
        species = [species_of.get(leaf) for pair in pairs for leaf in pair]
        if len(set(species) - {None}) == 4:
            total[quartet(*species)] += weight
    return total


def score(quartets, tree):
    return sum(quartets.get(shown, 0) for shown in quartet_weights(tree))


def frequencies(genes, scheme, groups):
    """Of AB|CD, AC|BD and AD|BC, for four sets of leaves."""
    rows = []
    for gene in genes:
        weights, present = quartet_weights(gene, scheme), set(gene.leaves())
        tuples = [t for t in itertools.product(*groups) if len(present.intersection(t)) == 4]
        orders = ((0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2))
        row = [sum(weights.get(quartet(*(t[i] for i in order)), 0) for t in tuples) for order in orders]
        rows.append([count / max(len(tuples), 1) for count in row] if scheme == "none" else row)
    sums = [sum(column) for column in zip(*rows, strict=True)]
    squares = sum(sum(row) ** 2 for row in rows)
    return sums if scheme == "none" or not squares else [value * sum(sums) / squares for value in sums]


def path_sums(genes, groups, weight_of=lambda gene, four: 1):
    """Over matching and over other quartets: their number, middle paths, and outer paths of each group."""
    sums = [[0.0] * 6 for _ in range(2)]
    for gene in genes:
        edges = [(set(node.leaves()), max(node.length or 0, 0)) for node in gene.walk() if node is not gene]
        if not any(length for _, length in edges):
            continue
        for four in itertools.product(*(set(group) & set(gene.leaves()) for group in groups)):
            parted = [([leaf in side for leaf in four], length) for side, length in edges]
            if middle := [(inside, length) for inside, length in parted if sum(inside) == 2]:
                outer = [sum(x for inside, x in parted if inside.count(inside[i]) == 1) for i in range(4)]
                row, weight = sums[middle[0][0][0] != middle[0][0][1]], weight_of(gene, four)
                for column, value in enumerate([1, sum(length for _, length in middle), *outer]):
                    row[column] += weight * value
    return sums
