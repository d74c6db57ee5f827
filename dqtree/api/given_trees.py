"""Species trees that the user gives: one to score, a constraint, or guides."""

from collections.abc import Iterator
from typing import NamedTuple

from dqtree.api.species import Species
from dqtree.storage.addresses import redacted
from dqtree.storage.errors import InputError, counted, some_of
from dqtree.storage.passages import Oddities
from dqtree.storage.reader import read_shards
from dqtree.storage.sources import StoreSource, TextSource, Trees, find_sources
from dqtree.trees.tree import Tree, bit_set


class WrittenTree(NamedTuple):
    file: str
    names: list[str]
    nodes: list[int]  # as in a shard
    lengths: list[float]

    @property
    def leaves(self) -> list[str]:
        return [self.names[node] for node in self.nodes if node >= 0]

    def numbered(self, numbers: dict[str, int]) -> list[int]:
        return [numbers[self.names[node]] if node >= 0 else node for node in self.nodes]


def read_trees(trees: Trees, warnings: list[str]) -> Iterator[WrittenTree]:
    sources: list[TextSource] = []
    for source in find_sources(trees, warnings):
        if isinstance(source, StoreSource):
            raise InputError(f"{redacted(source.address)}: a store cannot stand for species trees")
        sources.append(source)
    oddities = Oddities()
    for shard in read_shards(sources, lambda _, assembled: assembled.shard, oddities):
        files = [origin.file for origin in shard.origins for _ in origin.gene_names]
        for file, start, end in zip(files, shard.offsets, shard.offsets[1:], strict=False):
            yield WrittenTree(
                file, shard.taxa, shard.nodes[start:end].tolist(), shard.lengths[start:end].tolist()
            )
    warnings += oddities.warnings()


def read_one_tree(tree: Trees, warnings: list[str]) -> WrittenTree:
    first, *others = read_trees(tree, warnings)
    if others:
        raise InputError(f"{first.file}: expected one tree, and found {len(others) + 1:,}")
    return first


def on_species(written: WrittenTree, species: Species) -> tuple[Tree, int | None]:
    """The tree and, if it was written with a root, the taxa on one side of that."""
    nodes = written.numbered({name: species.number_of(name, written.file) for name in written.leaves})
    if len(written.leaves) < 4:
        raise InputError(f"{written.file}: the tree has {len(written.leaves)} taxa, and needs at least four")
    while nodes[-1] == -1:
        nodes.pop()
    root_side = None
    if nodes[-1] == -2:
        start, wanted = len(nodes) - 1, 1
        while wanted:  # walk back over the root's second child
            start -= 1
            wanted += max(-nodes[start], 0) - 1
        root_side = bit_set(node for node in nodes[:start] if node >= 0)
    return Tree.from_postfix(nodes), root_side


def as_guides(guides: list[WrittenTree], species: Species, warnings: list[str]) -> list[Tree]:
    strangers = sorted({name for guide in guides for name in guide.leaves} - species.numbers.keys())
    numbers = species.numbers | {name: number for number, name in enumerate(strangers, len(species.names))}
    everyone = (1 << len(species.names)) - 1
    trees = [Tree.from_postfix(guide.numbered(numbers)).restricted(everyone) for guide in guides]
    usable = [tree for tree in trees if tree.taxa.bit_count() >= 4]
    if guides and not usable:
        raise InputError(f"{guides[0].file}: no guide tree has four of the taxa of the gene trees")
    if strangers:
        warnings.append(
            f"left {counted(len(strangers), 'unknown name')} out of the guides: {some_of(strangers)}"
        )
    return usable
