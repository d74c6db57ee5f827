"""Flags that several commands share, each defined once."""

import argparse
import re
from typing import Any, TypeAlias, get_args

from dqtree.options import (
    DEFAULT_GENE_LENGTH,
    DEFAULT_SEED,
    DEFAULT_TIMEOUT,
    Annotation,
    LengthUnit,
    Options,
    WeightingChoice,
)
from dqtree.output.files import Files

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Group: TypeAlias = "argparse._ActionsContainer"


def add_command(commands: Commands, name: str, summary: str, run: Any) -> argparse.ArgumentParser:
    description = summary[0].upper() + summary[1:] + "."
    parser = commands.add_parser(name, help=summary, description=description, allow_abbrev=False)
    parser.set_defaults(run=run)
    return parser


def add_genes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "genes",
        nargs="+",
        metavar="GENES",
        help="Newick or NEXUS files, folders, stores, or - for standard input",
    )


def add_support_field(group: Group) -> None:
    group.add_argument(
        "--support-field",
        type=int,
        metavar="N",
        help="which support of a label such as 80.5/95 (default: the last)",
    )


def add_output(group: Group) -> None:
    group.add_argument(
        "-o", "--output", default="-", metavar="TREE", help="where the tree goes (default: standard output)"
    )


def add_report(group: Group) -> None:
    group.add_argument(
        "--report", metavar="JSON", help="write the figures of the run, and the result for `dqtree show`"
    )


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    add = (group := parser.add_argument_group("gene trees")).add_argument
    add("--map", metavar="FILE", help="which individuals belong to which species")
    add("--species-pattern", metavar="REGEX", help="its first group, found in a leaf's name, is the species")
    add("--exclude", metavar="A[,B...]", help="leave out these taxa, or those listed in a file")
    add("--collapse-below", type=float, metavar="X", help="contract gene branches with less support")
    add_support_field(group)


def input_options(given: argparse.Namespace) -> Options:
    return Options(
        map=given.map,
        species_pattern=given.species_pattern,
        exclude=given.exclude,
        collapse_below=given.collapse_below,
        support_field=given.support_field,
    )


def add_weighting_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("weights").add_argument
    weighting = "what weighs a quartet (default: auto, by what the genes carry; none for other methods)"
    add("--weighting", choices=get_args(WeightingChoice), help=weighting)
    add("--support-range", type=float, nargs=2, metavar=("MIN", "MAX"), help="default: detected")
    add("--default-support", type=float, metavar="X", help="the support of a branch that has none")


def weighting_options(given: argparse.Namespace) -> Options:
    return Options(
        weighting=given.weighting, support_range=given.support_range, default_support=given.default_support
    )


def add_output_flags(parser: argparse.ArgumentParser) -> Group:
    """Those that a saved result is enough for."""
    add = (group := parser.add_argument_group("output")).add_argument
    add_output(group)
    add("--format", choices=["newick", "nexus"], help="nexus is for FigTree and ggtree")
    add("--table", metavar="FILE", help="write one row per branch (tabs, or commas for .csv)")
    add("--compact-table", action="store_true", help="in it, name each group by one taxon and its size")
    add("--html", metavar="FILE", help="write an interactive page that needs no network")
    add("--plot", metavar="FILE", help="draw the tree as .svg, .pdf or .png")
    return group


def output_files(given: argparse.Namespace, **more: str | None) -> Files:
    paths = {"table": given.table, "html": given.html, "plot": given.plot, **more}
    return Files(given.output, format=given.format, compact=given.compact_table, **paths)


def add_result_flags(group: Group) -> None:
    add = group.add_argument
    labels = "local posteriors (the default), every value, bootstrap shares, or the bare topology"
    add("--annotate", choices=get_args(Annotation), help=labels)
    add("--outgroup", metavar="A[,B...]", help="root the tree on this taxon or clade")
    add("--yule-rate", type=float, metavar="X", help="of the prior on lengths (default: 0.5)")
    units = "coalescent units (the default), or substitutions per site for every branch"
    add("--lengths", choices=get_args(LengthUnit), help=units)
    sites = f"a typical gene's length, for substitutions (default: {DEFAULT_GENE_LENGTH})"
    add("--gene-length", type=float, metavar="SITES", help=sites)
    add("--gene-votes", metavar="FILE", help="write each gene's shares for the topologies of each branch")
    add("--tagged", metavar="FILE", help="astral-pro: write the rooted families, with D at duplications")
    add("--gene-table", metavar="FILE", help="write each gene's agreement")
    add_report(group)


def result_options(given: argparse.Namespace) -> Options:
    return Options(
        annotate=given.annotate,
        outgroup=given.outgroup,
        yule_rate=given.yule_rate,
        lengths=given.lengths,
        gene_length=given.gene_length,
        gene_table=given.gene_table is not None or None,
        gene_votes=given.gene_votes,
        tagged=given.tagged,
    )


def add_engine_flags(parser: argparse.ArgumentParser, keeps_genes: bool = True) -> None:
    group = parser.add_argument_group("where to run")
    engines = group.add_mutually_exclusive_group()
    engines.add_argument(
        "--threads", type=int, metavar="N", help="threads on this machine (default: all cores)"
    )
    engines.add_argument(
        "--workers", type=int, metavar="N", help="start N dask worker processes on this machine"
    )
    engines.add_argument("--scheduler", metavar="ADDRESS", help="use a running dask cluster")
    if keeps_genes:
        group.add_argument(
            "--memory-limit",
            type=_size,
            metavar="SIZE",
            help="gene trees that each process keeps in memory, such as 2GB (default: half of its memory)",
        )
    group.add_argument(
        "--timeout",
        type=float,
        metavar="SECONDS",
        help=f"how long to wait for a scheduler or for workers (default: {DEFAULT_TIMEOUT:g})",
    )


def engine_options(given: argparse.Namespace) -> Options:
    return Options(
        threads=given.threads,
        workers=given.workers,
        scheduler=given.scheduler,
        memory_limit=given.memory_limit,
        timeout=given.timeout,
    )


def add_seed(group: Group) -> None:
    group.add_argument(
        "--seed", type=int, metavar="N", help=f"for the random choices (default: {DEFAULT_SEED})"
    )


def _size(text: str) -> int:
    """dask can do this too, but a run on threads should not wait for its import."""
    match = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:([kmgt])(i?))?b?", text.lower())
    if not match:
        raise argparse.ArgumentTypeError(f"expected a size such as 500MB or 2GiB, not {text!r}")
    return int(float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " "))
