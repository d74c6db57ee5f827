"""The files that a result can be written to, all or none."""

import json
import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

from dqtree.base.errors import InputError
from dqtree.options import flag
from dqtree.storage.store.atomic import check_writable, write_files

if TYPE_CHECKING:
    from dqtree.output.result import Result

STANDARD_OUTPUT = "-"


@dataclass(frozen=True)
class Files:
    """Each path is that of the flag of the same name."""

    output: str | None = None
    table: str | None = None
    gene_table: str | None = None
    distances: str | None = None
    html: str | None = None
    plot: str | None = None
    report: str | None = None
    format: str | None = None  # of the tree

    @property
    def paths(self) -> dict[str, str]:
        return {name: path for name, path in vars(self).items() if path is not None and name != "format"}

    def check(self) -> None:
        """Fail now, and not after the search."""
        owners: dict[str, str] = {}
        for name, path in self.paths.items():
            owner = owners.setdefault(path if path == STANDARD_OUTPUT else os.path.realpath(path), name)
            if owner != name and path != os.devnull:
                raise InputError(f"{path}: {flag(name)} would overwrite the file of {flag(owner)}")
            if path != STANDARD_OUTPUT:
                check_writable(path)
        if self.plot is not None:
            from dqtree.output.plot import check_plottable

            check_plottable(self.plot)

    def write(self, result: "Result") -> bytes:
        """Returns what is meant for standard output."""
        contents = {path: self._render(name, path, result) for name, path in self.paths.items()}
        printed = contents.pop(STANDARD_OUTPUT, b"")
        write_files(contents)
        return printed

    def _render(self, name: str, path: str, result: "Result") -> bytes:
        from dqtree.output import distances, plot, table

        match name:
            case "plot":
                return plot.as_image(result.figure(), path)
            case "table":
                text = table.as_table(result.records(), path)
            case "gene_table":
                text = table.as_table(result.gene_records(), path)
            case "distances":
                assert result.distances is not None
                text = distances.as_matrix(result.names, result.distances, path)
            case "html":
                text = result.html
            case "report":
                text = _as_json(result.report())
            case _:
                text = (result.nexus if self.format == "nexus" else result.newick) + "\n"
        return text.encode()


def _as_json(report: dict[str, object]) -> str:
    """A line for each key: readable, and yet the saved tree takes one line."""
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(v)}" for key, v in report.items()) + "\n}\n"
