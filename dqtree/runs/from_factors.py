"""The species tree of a table of quartet concordance factors.

Each topology of a row becomes a gene of four leaves, whose support is its weight. The rows are not
independent genes, so the tree gets no posteriors.
"""

import math
from typing import IO, Any

from dqtree.base.argument_types import Path
from dqtree.base.errors import InputError
from dqtree.output.files import Outputs
from dqtree.output.newick import nested, number, quoted
from dqtree.results.layout import Node
from dqtree.runs import questions
from dqtree.storage.text.factor_table import read_factors
from dqtree.storage.text.sources import file_source, text_source

_MOST_SHARE = 0.999  # where no gene disagrees, the length has no bound


def tree_from_factors(table: Path | IO[Any], options: Any, outputs: Outputs) -> str:
    """Return and write the tree that agrees best with a table. Rows count by their genes."""
    with outputs.guarding_inputs():
        rows = list(read_factors(source := file_source(table)))
    if not rows:
        raise InputError(f"{source.name}: no row has concordance factors")
    most, lines = max(row.genes for row in rows), []
    for taxa, shares, genes in rows:
        a, *others = map(quoted, taxa)
        for at, share in enumerate(shares):
            c, d = others[:at] + others[at + 1 :]
            lines += [f"(({a},{others[at]}){share * (genes / most if most else 1):.9f},{c},{d});"] * (
                share > 0
            )
    weighed = options | {"weighting": "support", "support_range": (0, 1)}
    outcome = questions.infer(text_source(source.name, "\n".join(lines)), weighed, Outputs({}))  # type: ignore[arg-type]

    def describe(node: Node) -> str:
        if not (branch := node.branch):
            return quoted(node.name)
        length = max(-math.log(1.5 * (1 - min(branch.q[0], _MOST_SHARE))), 0)
        is_halved = bool(branch.length) and node.length != branch.length
        return f"{number(round(branch.q[0], 4))}:{number(length / (2 if is_halved else 1))}"

    outputs.write([], {"output": (newick := nested(outcome.contracted().nodes, describe)) + "\n"})
    return newick
