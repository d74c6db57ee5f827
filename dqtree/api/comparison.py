"""How far apart two trees are, on the taxa that they share."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from dqtree.api.given_trees import WrittenTree, read_one_tree
from dqtree.methods.genes import GeneSet
from dqtree.options import check_number
from dqtree.storage.errors import InputError
from dqtree.storage.sources import Location
from dqtree.support.score import score
from dqtree.trees.tree import Tree, bit_set, members

Names = tuple[str, ...]


@dataclass(frozen=True)
class Comparison:
    taxa: int  # in both trees; all distances are on these
    robinson_foulds: int  # branches in only one tree
    normalized_robinson_foulds: float  # as a share of both trees' inner branches
    quartet: int  # sets of four that the trees show differently, or that only one resolves
    normalized_quartet: float
    kf: float | None  # Kuhner and Felsenstein's; None unless both trees have lengths
    capped_kf: float | None  # KF[x]: inner branches only, none longer than x
    only_in_first: tuple[Names, ...]  # each branch as its smaller side
    only_in_second: tuple[Names, ...]
    left_out: Names  # taxa in only one tree


def compare(first: Location, second: Location, *, cap: float = 2.0) -> Comparison:
    """Compare two trees, each a path or a Newick string, as unrooted trees."""
    check_number("cap", cap, above=0)
    written = [read_one_tree(tree, []) for tree in (first, second)]
    ours, theirs = (set(tree.leaves) for tree in written)
    names = sorted(ours & theirs)
    if len(names) < 4:
        raise InputError(f"{written[0].file} and {written[1].file} share {len(names)} taxa; four are needed")
    numbers = {name: number for number, name in enumerate([*names, *sorted(ours ^ theirs)])}
    everyone = (1 << len(names)) - 1
    a, b = (Tree.from_postfix(tree.numbered(numbers)).restricted(everyone) for tree in written)
    lengths = [_lengths(tree, numbers, everyone) for tree in written]
    pairs = {side: (lengths[0][side], lengths[1][side]) for side in sorted({*lengths[0], *lengths[1]})}
    capped = [
        min(x, cap) - min(y, cap) for side, (x, y) in pairs.items() if 1 < side.bit_count() < len(names) - 1
    ]
    has_lengths = all(not all(map(math.isnan, tree.lengths)) for tree in written)

    def only(tree: Tree, other: Tree) -> tuple[Names, ...]:
        sides = (min(c, everyone ^ c, key=int.bit_count) for c in tree.splits.keys() - other.splits.keys())
        return tuple(sorted(tuple(names[taxon] for taxon in members(side)) for side in sides))

    different, quartets = len(a.splits.keys() ^ b.splits.keys()), _quartet_distance(a, b)
    return Comparison(
        taxa=len(names),
        robinson_foulds=different,
        normalized_robinson_foulds=different / max(len(a.splits) + len(b.splits) - 2, 1),
        quartet=quartets,
        normalized_quartet=quartets / math.comb(len(names), 4),
        kf=math.hypot(*(x - y for x, y in pairs.values())) if has_lengths else None,
        capped_kf=math.hypot(*capped) if has_lengths else None,
        only_in_first=only(a, b),
        only_in_second=only(b, a),
        left_out=tuple(sorted(ours ^ theirs)),
    )


def _lengths(tree: WrittenTree, numbers: dict[str, int], shared: int) -> dict[int, float]:
    """By the side without the first taxon; branches that become one add up. An absent length is 0."""
    lengths, stack = defaultdict[int, float](float), list[int]()
    for node, length in zip(tree.numbered(numbers), tree.lengths, strict=True):
        if node >= 0:
            stack.append(1 << node & shared)
        else:
            stack[node:] = [sum(stack[node:])]
        if stack[-1] not in (0, shared) and not math.isnan(length):
            lengths[shared ^ stack[-1] if stack[-1] & 1 else stack[-1]] += length
    return lengths


def _quartet_distance(tree: Tree, other: Tree) -> int:
    """All sets of four, less those that agree and those that neither tree resolves."""
    taxa = tree.taxa.bit_count()
    distance = math.comb(taxa, 4) - int(score(GeneSet.of_tree(other, range(taxa)), tree).shared)
    for sides in tree.nodes() if len(other.splits) < taxa - 2 else ():
        if len(sides) > 3:  # with its sides for species, the total is what the other tree resolves
            side_of, ways = np.empty(taxa, int), [1, 0, 0, 0, 0]
            for number, side in enumerate(sides):
                side_of[members(side)] = number
                ways = [1, *(ways[k] + ways[k - 1] * side.bit_count() for k in range(1, 5))]
            star = Tree.from_nodes(bit_set(range(len(sides))), [tuple(1 << n for n in range(len(sides)))])
            distance -= ways[4] - round(score(GeneSet.of_tree(other, side_of.tolist()), star).total)
    return distance
