"""Read a table of quartet concordance factors, as dqtree, BUCKy's TICR pipeline and SNaQ write them."""

import csv
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from dqtree.base.errors import InputError, excerpt
from dqtree.storage.text.decoding import read_lines
from dqtree.storage.text.sources import TextSource

# Headers, in lower case and without punctuation.
_TAXA = [f"(t|tx|taxon|taxa){number}" for number in "1234"]
_FACTORS = [f"(obs)?cf{pair}({rest})?" for pair, rest in (("12", "34"), ("13", "24"), ("14", "23"))]
_FORMULA_MARK = re.compile(r"^'(?=[=+@-])")  # as our own tables put it before such a name


class Factors(NamedTuple):
    """Four taxa, the shares of ab|cd, ac|bd and ad|bc, and the genes behind them."""

    taxa: list[str]
    shares: list[float]
    genes: float


def read_factors(source: TextSource) -> Iterator[Factors]:
    """Yield the rows that have shares, scaled to add up to 1. Without `ngenes`, each has one gene."""
    lines = read_lines(source)
    rows = csv.reader(lines, delimiter=max(",\t;", key="".join(lines[:1]).count))
    header = [re.sub(r"[^a-z0-9]", "", cell.lower()) for cell in next(rows, [])]
    found = [[at for at, cell in enumerate(header) if re.fullmatch(name, cell)] for name in _TAXA + _FACTORS]
    if not all(found):
        raise InputError(
            f"{source.name}, line 1: expected the columns t1 to t4, CF12_34, CF13_24 and CF14_23"
        )
    columns = [places[0] for places in found] + [at for at, cell in enumerate(header) if cell == "ngenes"][:1]
    seen: dict[frozenset[str], int] = {}
    for row in (row for row in rows if "".join(row).strip()):
        place = f"{source.name}, line {rows.line_num}"
        if len(row) <= max(columns):
            raise InputError(f"{place}: expected {len(header)} columns, and found {len(row)}")
        taxa = [_FORMULA_MARK.sub("", row[at].strip()) for at in columns[:4]]
        if len(set(taxa) - {""}) < 4:
            raise InputError(f"{place}: expected four different names")
        if (earlier := seen.setdefault(frozenset(taxa), rows.line_num)) != rows.line_num:
            raise InputError(f"{place}: these four taxa are in line {earlier} too")
        *shares, genes = [*(_number(row[at], place) for at in columns[4:]), 1.0][:4]
        if any(shares):
            yield Factors(taxa, [share / sum(shares) for share in shares], genes)


def _number(cell: str, place: str) -> float:
    try:
        value = 0.0 if cell.strip().lower() in ("", "na", "nan", "missing") else float(cell)
    except ValueError:
        value = -1.0
    if not 0 <= value < math.inf:
        raise InputError(f"{place}: {excerpt(cell)} is no number of 0 or more")
    return value
