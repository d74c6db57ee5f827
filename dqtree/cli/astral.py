"""`dqtree astral`: the everyday flags of ASTRAL 5.7.8."""

import argparse

import dqtree
from dqtree.base.errors import InputError
from dqtree.cli import flags
from dqtree.cli.console import Console
from dqtree.cli.outputs import run_and_write
from dqtree.options import Options
from dqtree.output.files import Files

_LABELS = {0: "none", 1: "quartet support", 2: "full", 3: "pp", 4: "posteriors", 8: "shares", 10: "polytomy"}


def add_commands(commands: flags.Commands) -> None:
    parser = flags.add_command(commands, "astral", "infer or score with ASTRAL-III's flags", run_astral)
    add = parser.add_argument
    add("-i", "--input", required=True, metavar="GENES", help="the gene trees")
    flags.add_output(parser)
    add("-q", "--score-tree", dest="tree", metavar="TREE", help="score this tree instead of searching")
    add(
        *("-t", "--branch-annotate"),
        type=int,
        choices=_LABELS,
        default=3,
        help="0: nothing, 1: quartet support, 2: every value, 3: the posterior (default), "
        "4: three posteriors, 8: three quartet shares, 10: the polytomy test",
    )
    add("-a", "--namemapfile", dest="map", metavar="FILE", help="which individuals belong to which species")
    add("-x", "--exact", action="store_true", help="search all trees")
    add("-e", "--extra", dest="guide", metavar="TREES", help="add these trees' bipartitions to the search")
    add("-c", "--lambda", dest="yule_rate", type=float, metavar="RATE", help="of the prior (default: 0.5)")
    add("-s", "--seed", type=int, metavar="N", help="for the random choices")
    add("--outgroup", metavar="TAXON", help="root the tree on this taxon")
    flags.add_report(parser)


def run_astral(given: argparse.Namespace, console: Console) -> None:
    if given.tree is not None and (given.exact or given.guide):
        raise InputError("-q scores a tree and does not search, so it cannot honour -x or -e")
    options = Options(
        weighting="none", map=given.map, outgroup=given.outgroup, yule_rate=given.yule_rate, seed=given.seed
    )

    def compute() -> "dqtree.Result":
        if given.tree is None:
            result = dqtree.infer(
                [given.input], method="astral3", exact=given.exact, guide=given.guide, **options
            )
        else:
            result = dqtree.score([given.input], given.tree, **options)
        return result._as_astral_writes(_LABELS[given.branch_annotate])

    run_and_write(compute, Files(given.output, report=given.report), console)
