"""The rooted families, with a D on each duplication as ASTRAL-Pro writes it."""

import itertools
import math

from dqtree.genes.gene_set import GeneSet, Recipe
from dqtree.kernels.families.rooting import Tagged
from dqtree.output.layout import Node
from dqtree.output.newick import nested, quoted
from dqtree.scheduler.engine import in_turn
from dqtree.storage.store.atomic import write_files


def write_tagged(path: str, genes: GeneSet) -> None:
    """A line for each family; that of one whose leaves are all left out is empty."""
    tagged = genes.as_written(Recipe.tagged)
    write_files({path: in_turn(tagged.engine, tagged.view, _lines)})


def _lines(families: Tagged) -> bytes:
    shard, names = families.shard, list(map(quoted, families.shard.taxa))
    columns = shard.nodes.tolist(), shard.lengths.tolist(), families.is_duplication.tolist()
    nodes = [
        Node(
            max(-node, 0),
            (names[node] if node >= 0 else "D" * tag) + ("" if math.isnan(length) else f":{length:.12g}"),
        )
        for node, length, tag in zip(*columns, strict=True)
    ]
    trees = (nodes[start:end] for start, end in itertools.pairwise(shard.offsets.tolist()))
    return "".join(f"{nested(tree, lambda node: node.name) if tree else ''}\n" for tree in trees).encode()
