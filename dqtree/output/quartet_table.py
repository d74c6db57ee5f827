"""Write the table of quartets: concordance factors as text, or the counts as a zarr group."""

import csv
import io
import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from dqtree.base.errors import InputError, flag, some_of
from dqtree.output.table import as_text
from dqtree.storage.addresses import is_remote, redacted
from dqtree.storage.store.atomic import check_writable, drafts
from dqtree.storage.store.count_table import Blocks, is_count_table, write_counts

_CSV_HEADER = "t1,t2,t3,t4,CF12_34,CF13_24,CF14_23,ngenes\n"


def is_csv(path: str) -> bool:
    return path.lower().endswith(".csv")


def check_target(path: str) -> None:
    if is_remote(path):
        raise InputError(f"{redacted(path)}: the table of quartets needs a path on a disk")
    if is_csv(path) or not os.path.lexists(path):
        check_writable(path)
    elif not is_count_table(Path(path)):
        raise InputError(f"{path}: this exists and is not a zarr table of quartets; choose a new name")


def check_room(path: str, names: Sequence[str], rows: int) -> None:
    row_bytes = 4 * sum(len(name.encode()) + 1 for name in names) // len(names) + 40 if is_csv(path) else 40
    free = shutil.disk_usage(os.path.dirname(os.path.realpath(path))).free
    if rows * row_bytes > free:
        raise InputError(
            f"{path}: {rows:,} sets of four need about {rows * row_bytes / 1e6:,.0f} MB, and the disk has "
            f"{free / 1e6:,.0f} MB free; choose fewer with {flag('taxa')}"
        )


def write_table(path: str, names: Sequence[str], rows: int, block_rows: int, blocks: Blocks) -> None:
    with drafts() as draft_of:
        if is_csv(path):
            _write_csv(draft_of(path), names, blocks)
        else:
            write_counts(draft_of(path), names, rows, block_rows, blocks)


def table_warnings(path: str, names: Sequence[str], uncovered: int, unresolved: int) -> Iterator[str]:
    if uncovered or unresolved:
        yield (
            f"of the sets of four, no gene covers {uncovered:,} and none resolves {unresolved:,} more; "
            f"they have {'no row' if is_csv(path) else 'no resolved counts'}"
        )
    if is_csv(path) and (formulas := [name for name in names if as_text(name) != name]):
        yield f"names that a spreadsheet would take for formulas get a ' first: {some_of(formulas)}"


def _write_csv(path: Path, names: Sequence[str], blocks: Blocks) -> None:
    """A set that no gene resolves has no concordance factors, and gets no row."""
    cells = np.array([_csv_cell(name) for name in names], object)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(_CSV_HEADER)
        for sets, counts in blocks:
            genes = counts[:, :3].sum(axis=1)
            kept = genes > 0
            rows = np.hstack([cells[sets[kept]], counts[kept, :3] / genes[kept, None], genes[kept, None]])
            file.write("%s,%s,%s,%s,%.10g,%.10g,%.10g,%.10g\n" * len(rows) % tuple(rows.ravel()))


def _csv_cell(name: str) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="").writerow([as_text(name)])
    return text.getvalue()
