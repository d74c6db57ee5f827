"""Gene trees under the multispecies coalescent, from msprime, with a stand-in for estimation error."""

import math
from dataclasses import dataclass, field

import msprime
import numpy as np

SUBSTITUTIONS_PER_HEIGHT = 25  # expected in a whole gene, from the species root to a tip


@dataclass
class Node:
    name: str = ""
    children: list["Node"] = field(default_factory=list)
    length: float = 0.0
    support: int | None = None

    def text(self, top: bool = True) -> str:
        inside = f"({','.join(child.text(False) for child in self.children)})" if self.children else self.name
        return (
            f"{inside};"
            if top
            else f"{inside}{'' if self.support is None else self.support}:{self.length:.6f}"
        )


def species_tree(rng: np.random.Generator, taxa: int, height: float | None) -> Node:
    """A Yule tree in coalescent units: of this height, or else at the rate that the prior assumes."""
    waits = rng.exponential(2 / np.arange(taxa, 1, -1))
    live = [Node(f"t{number}") for number in range(taxa)]
    for wait in waits * (height / waits.sum() if height else 1):
        for node in live:
            node.length += wait
        live.append(Node(children=[live.pop(rng.integers(len(live))) for _ in range(2)]))
    return live[0]


def true_genes(rng: np.random.Generator, species: Node, count: int) -> list[Node]:
    def unscaled(node: Node) -> str:  # msprime insists on an exactly ultrametric tree
        inside = f"({','.join(map(unscaled, node.children))})" if node.children else node.name
        return f"{inside}:{float(node.length)!r}"

    demography = msprime.Demography.from_species_tree(unscaled(species) + ";", initial_size=1)
    names = [population.name for population in demography.populations if population.name.startswith("t")]
    seed = int(rng.integers(1, 2**31))
    runs = msprime.sim_ancestry(
        dict.fromkeys(names, 1), demography=demography, ploidy=1, num_replicates=count, random_seed=seed
    )

    def converted(tree: "msprime.tskit.Tree", node: int) -> Node:
        children = [converted(tree, child) for child in tree.children(node)]
        return Node("" if children else names[node], children, tree.branch_length(node))

    return [converted(tree, tree.root) for tree in (run.first() for run in runs)]


def estimated(rng: np.random.Generator, gene: Node, height: float, missing: float, sites: int = 500) -> Node:
    """A branch draws its substitutions. With none it is lost, and its node is resolved at random with
    low support; with k, its support is about 1 - exp(-k), as a bootstrap's would be."""
    rate = SUBSTITUTIONS_PER_HEIGHT / height * rng.lognormal(0, 0.6)

    def subtrees(node: Node, above: float) -> list[Node]:
        length = node.length + above
        if not node.children:
            hits = rng.poisson(rate * length)
            return [] if rng.random() < missing else [Node(node.name, length=hits / sites)]
        loose = [tree for child in node.children for tree in subtrees(child, 0)]
        hits = rng.poisson(rate * length)
        if len(loose) < 2 or (not hits and node is not gene):
            for tree in loose:
                tree.length += hits / sites
            return loose
        while len(loose) > 2:
            pair = [loose.pop(rng.integers(len(loose))) for _ in range(2)]
            loose.append(Node(children=pair, length=1e-6, support=int(100 * rng.beta(2, 4))))
        support = round(100 * (1 - math.exp(-hits * rng.uniform(0.4, 1.2))))
        return [Node(children=loose, length=hits / sites, support=support)]

    return subtrees(gene, 0)[0]


def unrooted(gene: Node) -> Node:
    inner, other = sorted(gene.children, key=lambda child: not child.children)
    support = max(inner.support or 0, other.support or 0) if other.children else None
    return Node(
        children=[*inner.children, Node(other.name, other.children, inner.length + other.length, support)]
    )
