"""Read and replace the tables of the manual, each of which stands between <!-- name --> and <!-- end -->."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
README, PERFORMANCE, ACCURACY = ROOT / "README.md", ROOT / "docs/performance.md", ROOT / "docs/accuracy.md"

Table = Iterator[Sequence[object]]  # its header, and then each row as soon as it is measured

_MARKED = re.compile(r"(?s)<!-- ([\w-]+) -->\n(.*?)<!-- end -->")


def as_markdown(table: Table) -> Iterator[str]:
    """Return a table's lines."""
    header = next(table)
    for rows in ([header, ["---"] * len(header)], table):
        yield from ("| " + " | ".join(map(str, row)) + " |" for row in rows)


def marked_parts(page: Path) -> dict[str, str]:
    """Return the text of each marked place."""
    return {name: text.strip() for name, text in _MARKED.findall(page.read_text(encoding="utf-8"))}


def read_table(page: Path, name: str) -> list[dict[str, str]]:
    """Return each row of a page's table, by the words of its header."""
    header, _, *rows = (line[2:-2].split(" | ") for line in marked_parts(page)[name].splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def fill(page: Path, name: str, text: str) -> None:
    """Put text in a marked place."""
    new = f"<!-- {name} -->\n\n{text}\n\n<!-- end -->"
    whole = _MARKED.sub(lambda at: new if at[1] == name else at[0], page.read_text(encoding="utf-8"))
    page.write_text(whole, encoding="utf-8")
