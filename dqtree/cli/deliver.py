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

if TYPE_CHECKING:
    from dqtree.output.result import Result

_INPUTS = ("tree", "constraint", "guide", "map")
_OUTPUTS = ("output", "table", "distances", "report")


def deliver(compute: Callable[[], "Result"], arguments: argparse.Namespace, console: Console) -> None:
    paths = {name: path for name in _OUTPUTS if (path := getattr(arguments, name, None)) is not None}
    paths = {"output": "-"} | paths
    refuse_overwriting(paths, arguments)
    for path in set(paths.values()) - {"-"}:
        check_writable(path)
    result = compute()
    if style := getattr(arguments, "label_style", None):
        result = dataclasses.replace(result, _annotate=style)
    contents = {path: _render(name, result, arguments).encode() for name, path in paths.items()}
    printed = contents.pop("-", b"")
    write_files(contents)
    console.say(_summary(result, console.elapsed))
    sys.stdout.buffer.write(printed)
    sys.stdout.buffer.flush()


def refuse_overwriting(outputs: dict[str, str], arguments: argparse.Namespace) -> None:
    inputs = [*arguments.genes, *filter(None, (getattr(arguments, name, None) for name in _INPUTS))]
    taken = {os.path.realpath(path): "an input" for path in inputs if path != "-" and os.path.isfile(path)}
    for name, path in outputs.items():
        place = path if path == "-" else os.path.realpath(path)
        if place in taken and place != os.devnull:
            raise InputError(f"{path}: {flag(name)} would overwrite {taken[place]}")
        taken[place] = f"the file of {flag(name)}"


def _render(output: str, result: "Result", arguments: argparse.Namespace) -> str:
    from dqtree.output.distances import as_matrix
    from dqtree.output.table import BRANCH_COLUMNS, as_table

    if output == "table":
        return as_table(BRANCH_COLUMNS, result.records(), arguments.table)
    if output == "distances":
        assert result.distances is not None
        return as_matrix(result.names, result.distances, arguments.distances)
    if output == "report":
        return json.dumps(result.report(), indent=2) + "\n"
    return (result.nexus if getattr(arguments, "format", None) == "nexus" else result.newick) + "\n"


def _summary(result: "Result", seconds: float) -> str:
    scale = ", supports from {:g} to {:g}".format(*result.support_range) if result.support_range else ""
    score = f"{result.score}" if isinstance(result.score, int) else f"{result.score:.10g}"
    return (
        f"{result.taxa:,} taxa, {result.genes:,} genes, weighting {result.weighting}{scale}\n"
        f"dqtree: score {score} ({result.normalized_score:.2%} of the gene quartets), {seconds:.1f} s"
    )
