"""Write a result's files, all or none, and sum the run up."""

import argparse
import dataclasses
import json
import os
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING

from dqtree.cli.console import Console
from dqtree.options import flag
from dqtree.storage.atomic import check_writable, write_files
from dqtree.storage.errors import InputError
from dqtree.storage.sources import planned_outputs

if TYPE_CHECKING:
    from dqtree.output.result import Result

_OUTPUTS = ("output", "table", "gene_table_file", "distances", "html", "plot", "report")


def deliver(compute: Callable[[], "Result"], arguments: argparse.Namespace, console: Console) -> None:
    paths = {name: path for name in _OUTPUTS if (path := getattr(arguments, name, None)) is not None}
    paths = {"output": "-"} | paths
    files = _by_option(paths)
    for path in files.values():
        check_writable(path)
    if "plot" in paths:
        from dqtree.output.plot import check_plottable

        check_plottable(paths["plot"])
    with planned_outputs(files):
        result = compute()
    if style := getattr(arguments, "label_style", None):
        result = dataclasses.replace(
            result, _annotate=style, _findings=result._findings._replace(astral_order=True)
        )
    contents = {path: _render(name, path, result, arguments) for name, path in paths.items()}
    printed = contents.pop("-", b"")
    write_files(contents)
    console.say(_summary(result, console.elapsed))
    sys.stdout.buffer.write(printed)
    sys.stdout.buffer.flush()


def _by_option(paths: dict[str, str]) -> dict[str, str]:
    """Refuses two outputs with one path."""
    options, owners = (
        {flag(name.removesuffix("_file")): path for name, path in paths.items()},
        dict[str, str](),
    )
    for option, path in options.items():
        owner = owners.setdefault(path if path == "-" else os.path.realpath(path), option)
        if owner != option and path != os.devnull:
            raise InputError(f"{path}: {option} would overwrite the file of {owner}")
    return {option: path for option, path in options.items() if path != "-"}


def _render(output: str, path: str, result: "Result", arguments: argparse.Namespace) -> bytes:
    from dqtree.output import distances, plot, table

    match output:
        case "plot":
            return plot.as_image(result.figure(), path)
        case "table":
            text = table.as_table(result.records(), path)
        case "gene_table_file":
            text = table.as_table(result.gene_records(), path)
        case "distances":
            assert result.distances is not None
            text = distances.as_matrix(result.names, result.distances, path)
        case "html":
            text = result.html
        case "report":
            text = _as_json(result.report())
        case _:
            text = (result.nexus if getattr(arguments, "format", None) == "nexus" else result.newick) + "\n"
    return text.encode()


def _as_json(report: dict[str, object]) -> str:
    """A line for each key: readable, and yet the saved tree takes one line."""
    return "{\n" + ",\n".join(f"  {json.dumps(key)}: {json.dumps(v)}" for key, v in report.items()) + "\n}\n"


def _summary(result: "Result", seconds: float) -> str:
    from dqtree.output.summary import as_percent, cautions

    scale = ", supports from {:g} to {:g}".format(*result.support_range) if result.support_range else ""
    score = f"{result.score}" if isinstance(result.score, int) else f"{result.score:.10g}"
    method = f"method {result.method}, " if result.method else ""
    lines = [
        f"{result.taxa:,} taxa, {result.genes:,} genes, {method}weighting {result.weighting}{scale}",
        f"score {score} ({as_percent(result.normalized_score)} of the gene quartets), {seconds:.1f} s",
    ]
    if found := cautions(result.branches):
        lines.append(f"note: {'; '.join(found)} (--table lists them)")
    return "\ndqtree: ".join(lines)
