"""Branches as rows, for pandas and for spreadsheets."""

import csv
import io
from collections.abc import Sequence

from dqtree.output.branch import Branch
from dqtree.output.newick import braced, number

Record = dict[str, str | int | float | None]

BRANCH_COLUMNS = (
    *("id", "group_a", "group_b", "group_c", "group_d"),
    *(f"{column}{i}" for i in (1, 2, 3) for column in ("topology", "f", "q", "pp")),
    *("effective_genes", "length", "polytomy_p"),
)


def branch_record(branch: Branch, length_unit: str) -> Record:
    a, b, c, d = map(braced, branch.groups)
    topologies = (f"{a} + {b} | {c} + {d}", f"{a} + {c} | {b} + {d}", f"{a} + {d} | {b} + {c}")
    by_topology = [
        value for row in zip(topologies, branch.f, branch.q, branch.pp, strict=True) for value in row
    ]
    values = [branch.id, a, b, c, d, *by_topology, branch.effective_genes, branch.length, branch.polytomy_p]
    record: Record = dict(zip(BRANCH_COLUMNS, values, strict=True))
    optional = {"bootstrap": branch.bootstrap, "in_wastral": branch.in_wastral}
    record |= {} if length_unit == "coalescent" else {"length_unit": length_unit}
    return record | {column: value for column, value in optional.items() if value is not None}


def delimiter_for(file_name: str) -> str:
    return "," if file_name.lower().endswith(".csv") else "\t"


def as_table(records: Sequence[Record], file_name: str) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter_for(file_name), lineterminator="\n")
    writer.writerow(records[0] if records else BRANCH_COLUMNS)
    for record in records:
        writer.writerow(map(_cell, record.values()))
    table = text.getvalue()
    return table if table.isascii() else "\ufeff" + table  # without the mark, Excel assumes a code page


def as_text(cell: str) -> str:
    """So that no spreadsheet runs it as a formula."""
    return "'" + cell if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _cell(value: object) -> object:
    return number(value) if isinstance(value, float) else as_text(value) if isinstance(value, str) else value
