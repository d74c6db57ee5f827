"""Measure tables of the manual again, and print them. Published data is fetched, and the rest simulated."""

import argparse
import compileall
import logging
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from benchmarks import summaries
from benchmarks.accuracy import estimated_genes, families, gene_flow, true_genes
from benchmarks.fetch import DEFAULT_FOLDER, FetchError
from benchmarks.inputs import Inputs
from benchmarks.pages import ACCURACY, PERFORMANCE, README, ROOT, Table, as_markdown, fill
from benchmarks.peers import PEERS
from benchmarks.speed import beside_peers, cluster, growth, many_cores, scale, small
from benchmarks.speed.measure import DQTREE
from dqtree import DqtreeError

TABLES: dict[Path, dict[str, Callable[[Inputs], Table]]] = {
    PERFORMANCE: {
        "machine": small.machine,
        "peers": beside_peers.beside_peers,
        "start-up": small.start_up,
        "seeds": small.seeds,
        "taxa": scale.many_taxa,
        "largest": growth.largest,
        "growth": growth.growth,
        "genes": scale.many_genes,
        "import": scale.importing,
        "threads": scale.two_threads,
        "cores": many_cores.many_cores,
        "extras": scale.extras,
        "families": scale.gene_families,
        "methods": scale.other_methods,
        "shares": cluster.cpu_shares,
        "model": cluster.cluster_model,
        "millions": cluster.very_many_genes,
        "delay": cluster.network_delay,
        "kernel": small.kernel,
    },
    ACCURACY: {
        "claims": estimated_genes.claims,
        "errors": estimated_genes.errors,
        "gains": estimated_genes.gains,
        "sure": estimated_genes.sure_branches,
        "family-errors": families.family_errors,
        "consistency": true_genes.consistency,
        "calibration": true_genes.calibration,
        "lengths": true_genes.coalescent_lengths,
        "substitutions": true_genes.substitutions,
        "pulses": gene_flow.pulses,
        "false-flow": gene_flow.estimated_without_flow,
        "flow-level": gene_flow.true_without_flow,
    },
}
_PROGRAMS = {name: peer.title for name, peer in PEERS.items()} | {"fasttree": "FastTree, for simulations"}
_PROGRAMS["mscquartets"] = "Rscript, with MSCquartets"


def _parser() -> argparse.ArgumentParser:
    listing = "\n\n".join(
        f"{page.stem}, or one of its tables:\n"
        + "\n".join(f"  {name:14} {table.__doc__}" for name, table in tables.items())
        for page, tables in TABLES.items()
    )
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog=listing,
        formatter_class=argparse.RawTextHelpFormatter,
    )
    names = [name for page, tables in TABLES.items() for name in (page.stem, *tables)]
    parser.add_argument("tables", nargs="+", choices=names, metavar="TABLE")
    parser.add_argument("--write", action="store_true", help="also put them in the manual and the README")
    parser.add_argument(
        "--data", type=Path, default=DEFAULT_FOLDER, help="for published sets (default: data)"
    )
    parser.add_argument("--work", type=Path, default=Path("build/benchmarks"), help="(default: %(default)s)")
    parser.add_argument("--processes", type=int, help="for the tables of accuracy (default: all cores)")
    others = parser.add_argument_group("other programs, such as --astral 'java -jar astral.jar'")
    for name, title in _PROGRAMS.items():
        others.add_argument(f"--{name}", dest=name, type=shlex.split, metavar="COMMAND", help=title)
    return parser


def _present_programs(given: argparse.Namespace) -> dict[str, list[str]]:
    named = {name: command for name in _PROGRAMS if (command := vars(given)[name])}
    for name in [name for name, command in named.items() if not shutil.which(command[0])]:
        print(f"--{name}: there is no program {named.pop(name)[0]}", file=sys.stderr)
    return named


def _measure(page: Path, name: str, inputs: Inputs) -> list[str]:
    """Return a table's lines, and print each as it comes."""
    print(f"\n{page.name}: {name}\n")
    lines = []
    for line in as_markdown(TABLES[page][name](inputs)):
        print(line, flush=True)
        lines.append(line)
    return lines


def _write(page: Path, name: str, lines: list[str]) -> None:
    if len(lines) == 2:
        print(f"{name} has no rows, so the manual keeps its own", file=sys.stderr)
        return
    fill(page, name, "\n".join(lines))
    if name == "peers":
        summaries.plot_peers()
    fill(README, "speed", summaries.speed_headline())
    fill(README, "accuracy", summaries.accuracy_headline())


def main() -> None:
    given = _parser().parse_args()
    logging.disable()
    for package in ("dqtree", "storage", "scheduler"):  # as an install does
        compileall.compile_dir(ROOT / package, quiet=1)
    try:
        given.work.mkdir(parents=True, exist_ok=True)
        inputs = Inputs(given.data.resolve(), given.work.resolve(), _present_programs(given), given.processes)
        subprocess.run([*DQTREE, "compile"], check=True)
        for page, tables in TABLES.items():
            for name in (name for name in tables if {name, page.stem} & set(given.tables)):
                lines = _measure(page, name, inputs)
                if given.write:
                    _write(page, name, lines)
    except subprocess.CalledProcessError as error:
        words = (
            error.stderr.decode(errors="replace") if isinstance(error.stderr, bytes) else error.stderr or ""
        )
        sys.exit(f"{words[-2000:]}\nerror: {error}")
    except (DqtreeError, FetchError, OSError) as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
