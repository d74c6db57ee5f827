"""`dqtree wastral`: wASTRAL's everyday flags, so that a pipeline changes one word."""

import argparse

from dqtree.cli import flags
from dqtree.cli.console import Console
from dqtree.cli.infer import run_infer, run_score
from dqtree.storage.errors import InputError

_MODES = {1: "hybrid", 2: "support", 3: "length", 4: "none"}
_LEVELS = {0: "none", 1: "pp", 2: "full"}
_SCALES = {("-S", "--bootstrap"): (0, 100), ("-L", "--lrt"): (0, 1), ("-B", "--bayes"): (0.333, 1)}
_DEFAULT_ROUNDS = 4


def add_commands(commands: flags.Commands) -> None:
    parser = flags.add_command(commands, "wastral", "infer or score with wASTRAL's flags", run_wastral)
    add = parser.add_argument
    add("last", nargs="?", metavar="GENES", help="the gene trees, if not given with -i")
    add("-i", "--input", metavar="GENES", help="the gene trees")
    add("-o", "--output", metavar="TREE", help="where the tree goes (default: standard output)")
    add("-a", "--mapping", dest="map", metavar="FILE", help="which individuals belong to which species")
    add("-t", "--thread", dest="threads", type=int, default=1, metavar="N", help="threads (default: 1)")
    add(
        "-u",
        "--support",
        type=int,
        choices=_LEVELS,
        default=1,
        help="0: topology, 1: support, 2: every value",
    )
    add(
        "-r",
        "--round",
        type=int,
        default=_DEFAULT_ROUNDS,
        metavar="N",
        help="above 4, search N/4 times as long",
    )
    add("-s", "--subsample", type=int, default=_DEFAULT_ROUNDS, metavar="N", help="likewise")
    add("-R", "--moreround", action="store_true", help="as -r 16 -s 16")
    add("-c", "--constraint", metavar="TREE", help="a species tree to place the missing taxa on")
    add("-C", "--scoring", action="store_true", help="score the tree of -c")
    add("-g", "--guide", metavar="TREES", help="candidate species trees to draw on")
    add("-x", "--max", type=float, metavar="X", help="the highest possible support")
    add("-n", "--min", type=float, metavar="X", help="the lowest possible support")
    add(
        "-d",
        "--default",
        dest="default_support",
        type=float,
        metavar="X",
        help="for a branch without support",
    )
    for names, scale in _SCALES.items():
        add(*names, dest="scale", action="store_const", const=scale, help="as -n {} -x {}".format(*scale))
    add(
        "--mode",
        type=int,
        choices=_MODES,
        help="1: hybrid, 2: support, 3: length, 4: unweighted (default: auto)",
    )
    add("--root", dest="outgroup", metavar="TAXON", help="root the tree on this taxon")
    flags.add_seed(parser)
    flags.add_report(parser)
    parser.set_defaults(scale=(None, None))


def run_wastral(arguments: argparse.Namespace, console: Console) -> None:
    arguments.genes = [path for path in (arguments.input, arguments.last) if path is not None]
    if len(arguments.genes) != 1:
        raise InputError("give the gene trees once: with -i, or as the last argument")
    if arguments.scoring and not arguments.constraint:
        raise InputError("-C scores the tree of -c, and -c is missing")
    given = (arguments.min, arguments.max)  # wASTRAL reads -1 as "detect"
    bounds = tuple(preset if g in (None, -1) else g for g, preset in zip(given, arguments.scale, strict=True))
    arguments.support_range = None if bounds == (None, None) else bounds
    arguments.default_support = arguments.default_support or None
    arguments.weighting, arguments.annotate = _MODES.get(arguments.mode), _LEVELS[arguments.support]
    rounds = max(arguments.round, arguments.subsample, 16 if arguments.moreround else _DEFAULT_ROUNDS)
    arguments.effort = rounds / _DEFAULT_ROUNDS
    if arguments.scoring and not _is_binary(arguments.constraint):
        arguments.tree = arguments.constraint
        run_score(arguments, console)
    else:  # a binary constraint leaves only the missing taxa to place, which is what -C does too
        run_infer(arguments, console)


def _is_binary(path: str) -> bool:
    from dqtree.api.given_trees import read_one_tree

    *nodes, root = read_one_tree(path, []).nodes
    return root >= -3 and all(node >= -2 for node in nodes)
