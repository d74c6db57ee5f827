"""Fill the marked places of a docs page."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).resolve().parent.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(page: Path, parts: dict[str, str]) -> None:
    """Replace what stands between <!-- name --> and <!-- end -->."""

    def replacement(found: re.Match[str]) -> str:
        return f"<!-- {found[1]} -->\n\n{parts[found[1]]}\n\n<!-- end -->" if found[1] in parts else found[0]

    page.write_text(re.sub(r"(?s)<!-- ([\w-]+) -->.*?<!-- end -->", replacement, page.read_text()))
