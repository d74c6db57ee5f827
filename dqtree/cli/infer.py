"""`dqtree infer`, `dqtree score` and `dqtree show`."""

import argparse
from typing import get_args

import dqtree
from dqtree.cli import flags
from dqtree.cli.console import Console
from dqtree.cli.deliver import deliver
from dqtree.options import MethodName

_SEARCH_OPTIONS = ("method", "exact", "recursive", "bootstrap", "constraint", "guide", "effort", "checkpoint")


def add_commands(commands: flags.Commands) -> None:
    infer = flags.add_command(commands, "infer", "infer a species tree from gene trees", run_infer)
    search = infer.add_argument_group("search")
    search.add_argument("--method", choices=get_args(MethodName), help="default: wastral, weighted ASTRAL")
    search.add_argument("--exact", action="store_true", help="astral3: search all trees, for up to 20 taxa")
    search.add_argument(
        "--constraint", metavar="TREE", help="keep the clades of this tree, which may be partial"
    )
    search.add_argument("--guide", metavar="TREES", help="candidate species trees to draw on")
    search.add_argument(
        "--recursive", type=float, metavar="L", help="wqdc: split at branches of L or more, and repeat"
    )
    search.add_argument(
        "--distances", metavar="FILE", help="distance methods: write the matrix (PHYLIP, or .nex)"
    )
    search.add_argument("--effort", type=float, metavar="X", help="search X times as long (default: 1)")
    search.add_argument(
        "--bootstrap",
        type=int,
        metavar="N",
        help="label each branch with its share of N searches on resampled genes",
    )
    flags.add_seed(search)
    search.add_argument("--checkpoint", metavar="DIR", help="keep the progress here, and resume from it")

    score = flags.add_command(commands, "score", "score and annotate a given species tree", run_score)
    score.add_argument("--tree", required=True, metavar="TREE", help="the species tree")
    score.add_argument("--seed", type=int, metavar="N", help="accepted as for infer; scoring draws nothing")

    show = flags.add_command(commands, "show", "draw or write a saved result, without a new search", run_show)
    show.add_argument("saved", metavar="REPORT", help="the file of an earlier --report")
    flags.add_output_flags(show, is_saved=True)

    for parser in (infer, score):
        flags.add_genes(parser)
        flags.add_input_flags(parser)
        flags.add_output_flags(parser)
        flags.add_engine_flags(parser)


def run_infer(arguments: argparse.Namespace, console: Console) -> None:
    if getattr(arguments, "distances", None):
        from dqtree.api.methods import choose_method

        choose_method(arguments.method or "wastral", {"distances": True})
    search = {name: getattr(arguments, name, None) for name in _SEARCH_OPTIONS}
    deliver(
        lambda: dqtree.infer(arguments.genes, **search, **flags.options_of(arguments)), arguments, console
    )


def run_score(arguments: argparse.Namespace, console: Console) -> None:
    deliver(
        lambda: dqtree.score(arguments.genes, arguments.tree, **flags.options_of(arguments)),
        arguments,
        console,
    )


def run_show(arguments: argparse.Namespace, console: Console) -> None:
    deliver(lambda: dqtree.load_result(arguments.saved), arguments, console)
