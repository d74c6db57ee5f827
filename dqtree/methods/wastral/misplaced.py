"""Find the taxa that would gain by moving, each on its own, to any other branch of a tree."""

from collections.abc import Iterator

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.methods.wastral.problem import Problem
from dqtree.trees.tree import Tree, first_member

_ANSWERS_AT_ONCE = 2**19  # nodes times taxa in one step, which bounds the memory
_NOISE = 1e-12  # of a taxon's sums, which the walk adds and subtracts


def find_misplaced(problem: Problem, tree: Tree) -> list[int]:
    """The misplaced, those with most to gain first."""
    taxa = problem.genes.taxa
    above_top = np.zeros((1 + (problem.constraint is not None), taxa))  # the genes' score is the last row
    scores, best, at_home, scale = {tree.top: above_top}, above_top.copy(), np.zeros(taxa), np.zeros(taxa)
    for clade, g in _placements(problem, tree):
        above, scale = scores.pop(clade), np.maximum(scale, g[-1].max(axis=1))
        for side, child in enumerate(tree.splits[clade]):
            # Crossing a node changes only on which of its sides the taxon lies.
            here = above + (g[:, :, side] - g[:, :, 2])
            is_better = (here[0] > best[0]) | ((here[0] == best[0]) & (here[-1] > best[-1]))
            best[:, is_better] = here[:, is_better]
            if child in tree.splits:
                scores[child] = here
            else:
                at_home[first_member(child)] = here[-1, first_member(child)]
    gains = best[-1] - at_home
    misplaced = np.flatnonzero(gains > _NOISE * scale)
    return misplaced[np.argsort(-gains[misplaced], kind="stable")].tolist()


def _placements(problem: Problem, tree: Tree) -> Iterator[tuple[int, Floats]]:
    """Parents first: for the constraint if there is one and for the genes, g by taxon and side."""
    clades, taxa = list(tree.downwards()), problem.genes.taxa
    size = max(64, _ANSWERS_AT_ONCE // taxa)
    for start in range(0, len(clades), size):
        colourings = [(*tree.sides(clade), tree.taxa) for clade in clades[start : start + size]]
        answers = [sums.placements(colourings) for sums in (problem.constraint, problem.genes) if sums]
        by_node = np.array(answers).reshape(len(answers), -1, taxa, 3).swapaxes(0, 1)
        yield from zip(clades[start:], by_node, strict=False)
