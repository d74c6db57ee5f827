"""How much asymmetry to put down to errors in the gene trees.

Those errors are not symmetric: a long branch is drawn to some places more than to others, and with many genes
that is significant. It takes two substitutions at a site to mislead, so the tolerance grows with the square
of the chance of one on a group's paths.
"""

from collections.abc import Callable

import numpy as np

from dqtree.base.arrays import Floats
from dqtree.gene_flow.asymmetry import IS_OUTSIDE, clade_flags
from dqtree.genes.gene_set import GeneSet
from dqtree.trees.tree import Tree

WITHOUT_LENGTHS = 0.1
_LEAST, _WHEN_SATURATED = 0.01, 0.35

Tolerance = Callable[[int], Floats | float]  # for the tests of a node, by clade


def by_lengths(genes: GeneSet, tree: Tree) -> Tolerance:
    """Return the tolerances of genes with lengths in substitutions. A test's longest group decides."""
    everyone = np.full((1, genes.taxa), 15, np.uint8)
    weighted, plain = (
        form.sums.placements(everyone)[:, 0] for form in (genes.with_lengths(), genes.without_lengths())
    )
    # The mean of exp(-length).
    unchanged = np.divide(weighted, plain, out=np.ones(genes.taxa), where=plain > 0)
    totals = tree.totals(unchanged)
    of_clades = np.array([(0, 0), *((totals[clade], tree.size(clade)) for clade in tree.clades)])

    def tolerance(node: int) -> Floats:
        [flags], sides = (
            clade_flags(tree, [node]),
            np.array([(totals[s], tree.size(s)) for s in tree.sides(node)]),
        )
        c = np.where(flags[:, None] & IS_OUTSIDE, sides.sum(axis=0) - of_clades, of_clades)
        a, b, rest = (sides[((flags & 7) // 2 + turn) % 3] for turn in (1, 2, 0))
        means = [group[:, 0] / np.maximum(group[:, 1], 1) for group in (a, b, c, rest - c)]
        return _LEAST + _WHEN_SATURATED * (1 - np.min(means, axis=0)) ** 2

    return tolerance
