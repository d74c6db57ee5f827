"""The entry point: parse, run one command, and turn every expected end into a message and a status."""

import argparse
import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence
from types import FrameType

from dqtree.cli import astral, infer, quartets, stores, wastral
from dqtree.cli.console import Console
from dqtree.scheduler.machine import keep_freed_memory
from dqtree.storage.addresses import redacted
from dqtree.storage.errors import DqtreeError, cause_of
from dqtree.version import __version__


class Stopped(KeyboardInterrupt):
    pass


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dqtree",
        description="Species trees from gene trees, by quartets.",
        epilog="Start with: dqtree infer genes.nwk -o species.nwk",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"dqtree {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (infer, quartets, stores, wastral, astral):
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
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    with Console() as console:
        try:
            arguments.run(arguments, console)
        except Stopped as stop:
            console.say("stopped")
            if any(thread.name.startswith("dqtree") for thread in threading.enumerate()):
                os._exit(128 + stop.args[0])  # all is cleaned up; a thread may still be in a long job
            return 128 + int(stop.args[0])
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 128 + signal.SIGPIPE
        except (DqtreeError, OSError) as error:
            console.say(f"error: {error if isinstance(error, DqtreeError) else redacted(cause_of(error))}")
            return 1
        except MemoryError:
            console.say("error: out of memory; try fewer --threads, or a --memory-limit")
            return 1
    gc.freeze()  # spares the interpreter a walk over all of numba as it exits
    return 0


def _stop(number: int, frame: FrameType | None) -> None:
    for each in (signal.SIGINT, signal.SIGTERM):  # a second signal must not cut the clean-up short
        signal.signal(each, signal.SIG_IGN)
    raise Stopped(number)
