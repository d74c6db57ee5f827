"""Write the table of quartet counts as its blocks come, to zarr or to CSV. It appears only when whole."""

import contextlib
import csv
import io
import json
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dqtree.storage.addresses import is_remote, redacted
from dqtree.storage.arrays import Floats, Ints
from dqtree.storage.atomic import check_writable
from dqtree.storage.errors import InputError, cause_of

Blocks = Iterable[tuple[Ints, Floats]]

_FORMAT = "dqtree quartets"
_CSV_HEADER = "t1,t2,t3,t4,CF12_34,CF13_24,CF14_23,ngenes\n"


def is_csv(path: str) -> bool:
    return path.lower().endswith(".csv")


def check_target(path: str) -> None:
    if is_remote(path):
        raise InputError(f"{redacted(path)}: the table of quartets needs a path on a disk")
    if is_csv(path) or not os.path.lexists(path):
        check_writable(path)
    elif not _is_table(Path(path)):
        raise InputError(f"{path}: this exists and is not a zarr table of quartets; choose a new name")


def check_room(path: str, names: Sequence[str], rows: int) -> None:
    row_bytes = 4 * sum(len(name.encode()) + 1 for name in names) // len(names) + 40 if is_csv(path) else 40
    free = shutil.disk_usage(os.path.dirname(os.path.realpath(path))).free
    if rows * row_bytes > free:
        raise InputError(
            f"{path}: {rows:,} sets of four need about {rows * row_bytes / 1e6:,.0f} MB, and the disk has "
            f"{free / 1e6:,.0f} MB free; choose fewer with --taxa"
        )


def write_table(path: str, names: Sequence[str], rows: int, block_rows: int, blocks: Blocks) -> None:
    with _draft_of(path) as draft:
        if is_csv(path):
            _write_csv(draft, names, blocks)
        else:
            _write_zarr(draft, names, rows, block_rows, blocks)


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


def as_text(cell: str) -> str:
    """So that no spreadsheet runs it as a formula."""
    return "'" + cell if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def _write_zarr(path: Path, names: Sequence[str], rows: int, block_rows: int, blocks: Blocks) -> None:
    import zarr

    attributes = {"format": _FORMAT, "version": 1, "taxa": list(names)}
    group = zarr.create_group(str(path), attributes=attributes)
    shapes: dict[str, Any] = {
        "shape": (rows, 4),
        "chunks": (min(block_rows, rows), 4),
        "config": {"write_empty_chunks": True},
    }
    arrays = [
        group.create_array(name, dtype=kind, **shapes)
        for name, kind in (("sets", "int16"), ("counts", "float64"))
    ]
    start = 0
    for block in blocks:
        for array, values in zip(arrays, block, strict=True):
            array[start : start + len(values)] = values
        start += len(block[0])


def _is_table(path: Path) -> bool:
    try:
        return json.loads((path / "zarr.json").read_bytes())["attributes"]["format"] == _FORMAT
    except (OSError, ValueError, KeyError, TypeError):
        return False


@contextlib.contextmanager
def _draft_of(target: str) -> Iterator[Path]:
    path = Path(target).resolve()
    folder = path.with_name(f".dqtree-{secrets.token_hex(8)}.part")
    try:
        folder.mkdir()
        yield folder / "new"
        if path.is_dir():  # a folder cannot be replaced in one step
            path.rename(folder / "old")
        (folder / "new").replace(path)
    except OSError as error:
        raise InputError(f"{target}: cannot write: {cause_of(error)}") from None
    finally:
        if (folder / "old").exists() and not path.exists():
            (folder / "old").rename(path)
        shutil.rmtree(folder, ignore_errors=True)
