"""`dqtree wastral`: wASTRAL's everyday flags, so that a pipeline changes one word."""

import argparse
from functools import partial

import dqtree
from dqtree.base.errors import InputError
from dqtree.cli import flags
from dqtree.cli.console import Console
from dqtree.cli.outputs import run_and_write
from dqtree.options import Annotation, Options, WeightingChoice
from dqtree.output.files import Files

_MODES: dict[int, WeightingChoice] = {1: "hybrid", 2: "support", 3: "length", 4: "none"}
_LEVELS: dict[int, Annotation] = {0: "none", 1: "pp", 2: "full"}
_SCALES = {("-S", "--bootstrap"): (0, 100), ("-L", "--lrt"): (0, 1), ("-B", "--bayes"): (0.333, 1)}
_DEFAULT_ROUNDS = 4


def add_commands(commands: flags.Commands) -> None:
    parser = flags.add_command(commands, "wastral", "infer or score with wASTRAL's flags", run_wastral)
    add = parser.add_argument
    add("last", nargs="?", metavar="GENES", help="the gene trees, if not given with -i")
    add("-i", "--input", metavar="GENES", help="the gene trees")
    flags.add_output(parser)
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


def run_wastral(given: argparse.Namespace, console: Console) -> None:
    genes = [path for path in (given.input, given.last) if path is not None]
    if len(genes) != 1:
        raise InputError("give the gene trees once: with -i, or as the last argument")
    if given.scoring and not given.constraint:
        raise InputError("-C scores the tree of -c, and -c is missing")
    bounds = zip((given.min, given.max), given.scale, strict=True)
    low, high = (preset if bound in (None, -1) else bound for bound, preset in bounds)  # -1 means "detect"
    options = Options(
        weighting=_MODES.get(given.mode),
        support_range=None if low is None and high is None else (low, high),
        default_support=given.default_support or None,
        map=given.map,
        outgroup=given.outgroup,
        annotate=_LEVELS[given.support],
        seed=given.seed,
        threads=given.threads,
    )
    effort = max(given.round, given.subsample, 16 if given.moreround else _DEFAULT_ROUNDS) / _DEFAULT_ROUNDS
    if given.scoring and not _is_binary(given.constraint):
        compute = partial(dqtree.score, genes, given.constraint, **options)
    else:  # a binary constraint leaves only the missing taxa to place, which is what -C does too
        compute = partial(
            dqtree.infer, genes, constraint=given.constraint, guide=given.guide, effort=effort, **options
        )
    run_and_write(compute, Files(given.output, report=given.report), console)


def _is_binary(path: str) -> bool:
    from dqtree.runs.given_trees import read_one_tree

    *nodes, root = read_one_tree(path, []).nodes
    return root >= -3 and all(node >= -2 for node in nodes)
