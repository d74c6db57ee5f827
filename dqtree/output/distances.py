"""Write a distance matrix for FastME and SplitsTree."""

import re
from collections.abc import Sequence

from dqtree.base.arrays import Floats
from dqtree.base.errors import InputError, excerpt
from dqtree.output.files import NEXUS_ENDINGS
from dqtree.output.newick import nexus_label


def as_matrix(names: Sequence[str], distances: Floats, file_name: str) -> str:
    """NEXUS if the name ends in .nex, .nxs or .nexus, and else PHYLIP with names of any length."""
    rows = [" ".join(f"{value:.10g}" for value in row) for row in distances.tolist()]
    if not file_name.lower().endswith(NEXUS_ENDINGS):
        if spaced := [name for name in names if re.search(r"\s", name)]:
            raise InputError(
                f"{file_name}: PHYLIP cannot hold the space in {excerpt(spaced[0])}; use a .nex file"
            )
        return f"{len(names)}\n" + "".join(
            f"{name:<10} {row}\n" for name, row in zip(names, rows, strict=True)
        )
    labels = [nexus_label(name) for name in names]
    lines = [
        *(
            "#NEXUS",
            "Begin taxa;",
            f"\tDimensions ntax={len(names)};",
            f"\tTaxlabels {' '.join(labels)};",
            "End;",
        ),
        *("Begin distances;", f"\tDimensions ntax={len(names)};", "\tFormat labels diagonal triangle=both;"),
        "\tMatrix",
        *(f"\t\t{label} {row}" for label, row in zip(labels, rows, strict=True)),
        *("\t;", "End;"),
    ]
    return "\n".join(lines) + "\n"
