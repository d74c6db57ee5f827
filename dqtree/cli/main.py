"""The entry point: parse, run one command, and turn every expected end into a message and a status."""

import argparse
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from dqtree.base.errors import DqtreeError, cause_of, is_command
from dqtree.cli import astral, astral_pro, compiling, infer, quartets, stores, wastral
from dqtree.cli.console import Console
from dqtree.cli.signals import StopSignals
from dqtree.scheduler.machine import keep_freed_memory
from dqtree.storage.addresses import redacted
from dqtree.version import __version__


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dqtree",
        description="Species trees from gene trees, by quartets.",
        epilog="Start with: dqtree infer genes.nwk -o species.nwk",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dqtree {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (infer, quartets, stores, wastral, astral, astral_pro, compiling):
        module.add_commands(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    parser = build_parser()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        parser.exit(2, redacted(f"dqtree: error: not supported by this command: {' '.join(unknown)}\n"))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # our own threads already fill the cores
    gc.set_threshold(100_000)  # importing numba makes many objects and no garbage
    keep_freed_memory()
    is_command.set(True)
    stop = StopSignals()
    with Console() as console:
        try:
            is_search = hasattr(arguments, "constraint")
            with compiling.helped_by_spare_cores(getattr(arguments, "threads", None) if is_search else 1):
                arguments.run(arguments, console)
        except BaseException as error:
            if stop.number is None:
                return _explain(error, console)
            # Whatever the error is: a library may have wrapped the interrupt in one of its own.
            console.say("stopped")
            if any(thread.name.startswith("dqtree") for thread in threading.enumerate()):
                os._exit(128 + stop.number)  # all is cleaned up; a thread may still be in a long job
            return 128 + stop.number
    gc.freeze()  # spares the interpreter a walk over all of numba as it exits
    return 0


def _explain(error: BaseException, console: Console) -> int:
    match error:
        case BrokenPipeError():
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 128 + signal.SIGPIPE
        case DqtreeError():
            console.say(f"error: {error}")
        case OSError():
            console.say(redacted(f"error: {cause_of(error)}"))
        case MemoryError():
            console.say("error: out of memory; try fewer --threads, or a --memory-limit")
        case _:
            raise error
    return 1
