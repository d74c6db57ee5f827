"""Gene trees under the multispecies coalescent, from msprime, and their estimates from sequences."""

import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import msprime
import numpy as np


@dataclass
class Node:
    name: str = ""
    children: list["Node"] = field(default_factory=list)
    length: float = 0.0
    rate: float = 1.0

    def nodes(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.nodes()

    def leaves(self) -> frozenset[str]:
        return frozenset(node.name for node in self.nodes() if not node.children)

    def text(self, top: bool = True) -> str:
        inside = f"({','.join(child.text(False) for child in self.children)})" if self.children else self.name
        return f"{inside};" if top else f"{inside}:{self.length:.8f}"


def species_tree(rng: np.random.Generator, taxa: int, height: float | None) -> Node:
    """Return a Yule tree in coalescent units: of this height, or else at the rate that the prior assumes."""
    waits = rng.exponential(2 / np.arange(taxa, 1, -1))
    live = [Node(f"t{number}") for number in range(taxa)]
    for wait in waits * (height / waits.sum() if height else 1):
        for node in live:
            node.length += wait
        live.append(Node(children=[live.pop(rng.integers(len(live))) for _ in range(2)]))
    return live[0]


def caterpillar(taxa: int, step: float) -> Node:
    """Return a tree whose inner branches have this length. At 0.1 the likeliest gene has another shape."""
    tree = Node("t0", length=1.0)
    for number in range(1, taxa):
        tree = Node(children=[tree, Node(f"t{number}", length=1 + (number - 1) * step)], length=step)
    return tree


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


def with_rates(rng: np.random.Generator, species: Node, rate: float, spread: float) -> Node:
    """Give each branch its own rate of substitution, per site and coalescent unit."""
    for node in species.nodes():
        node.rate = rate * rng.lognormal(-(spread**2) / 2, spread)
    return species


def in_substitutions(genes: list[Node], species: Node, factors: np.ndarray) -> None:
    """Convert the genes' lengths: a lineage has the rate of its species, times its gene's factor."""
    clocks = {}  # for each species: the times at which its ancestors begin, and the substitutions since then
    stack = [(species, [Node(length=1e6, rate=species.rate)])]
    while stack:
        node, path = stack.pop()
        stack += [(child, [child, *path]) for child in node.children]
        if not node.children:
            clocks[node.name] = np.cumsum([(0, 0), *((n.length, n.length * n.rate) for n in path)], axis=0).T

    def convert(node: Node, factor: float) -> tuple[str, float]:
        """Return a species below the node, and the time at the top of its branch."""
        below = [convert(child, factor) for child in node.children]
        name, time = below[0] if below else (node.name, 0)
        top = time + node.length
        node.length = factor * float(np.diff(np.interp([time, top], *clocks[name]))[0])
        return name, top

    for gene, factor in zip(genes, factors, strict=True):
        convert(gene, factor)


def pruned(node: Node, kept: set[str]) -> Node | None:
    children = [found for child in node.children if (found := pruned(child, kept))]
    if len(children) == 1:
        return replace(children[0], length=children[0].length + node.length)
    return replace(node, children=children) if children or node.name in kept else None


def alignment(rng: np.random.Generator, gene: Node, sites: int) -> str:
    """Return sequences as PHYLIP, under Jukes and Cantor's model with gamma-distributed rates."""
    rates, rows, stack = rng.gamma(1, 1, sites), [], [(gene, rng.integers(0, 4, sites))]
    while stack:
        node, above = stack.pop()
        is_hit = rng.random(sites) < 1 - np.exp(-4 / 3 * node.length * rates)
        bases = np.where(is_hit, rng.integers(0, 4, sites), above)
        stack += [(child, bases) for child in node.children]
        rows += [] if node.children else [f"{node.name:10} {''.join('ACGT'[base] for base in bases)}\n"]
    return f"{len(rows)} {sites}\n{''.join(rows)}"


def estimated(fasttree: list[str], alignments: list[str]) -> str:
    """Return FastTree's tree for each alignment."""
    command = [*fasttree, "-nt", "-quiet", "-nopr", "-n", str(len(alignments))]
    return subprocess.run(
        command, input="".join(alignments), capture_output=True, text=True, check=True
    ).stdout
