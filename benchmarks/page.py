"""Turn the results into the tables and the plot of docs/performance.md."""

import importlib.metadata
import platform
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import Row
from tables import DOCS, fill, table

Rows = dict[str, Row]


def machine() -> Row:
    cpu = Path("/proc/cpuinfo").read_text()
    name, family = (re.search(rf"{key}\s*: (.*)", cpu) for key in ("model name", "cpu family"))
    return {
        "cpu": f"{name[1]} (family {family[1]})" if name and family else platform.machine(),
        "avx512": "avx512f" in cpu,
        "versions": {"Python": platform.python_version()}
        | {name: importlib.metadata.version(name) for name in ("dqtree", "numba", "distributed", "zarr")},
    }


def write(results: dict[str, Rows]) -> None:
    parts = {name: render(results[name]) for name, render in _RENDERERS.items() if name in results}
    if "genes" in results and "overhead" in results:
        parts["model"] = _model(results["genes"], results["overhead"])
    fill(DOCS / "performance.md", parts)
    if "peers" in results:
        _plot(results["peers"], DOCS / "performance.svg")


def _versus(ours: float, theirs: float | None) -> str:
    if theirs is None:
        return "peer stopped"
    change = ours / theirs - 1
    return (
        "equal" if abs(change) < 1e-12 else f"{'higher' if change > 0 else '**lower**'} by {abs(change):.1e}"
    )


def _machine(row: Row) -> str:
    versions = ", ".join(f"{name} {version}" for name, version in row["versions"].items())
    return f"Two cores of an {row['cpu']}, {'with' if row['avx512'] else 'without'} AVX-512. {versions}."


def _peers(rows: Rows) -> str:
    def line(row: Row) -> list[object]:
        bound, ratio = "> " * (row["peer_score"] is None), row["peer_seconds"] / row["seconds"]
        target = f"{row['target']}{' **missed**' * (ratio < row['target'])}" if row["target"] else ""
        times = f"{row['seconds']:.2f}", f"{bound}{row['peer_seconds']:.1f}", f"{bound}{ratio:.1f}", target
        memory = f"{row['megabytes']:.0f}", f"{row['peer_megabytes']:.0f}"
        return [row["peer"], row["input"], *times, *memory, _versus(row["score"], row["peer_score"])]

    header = (
        "Peer",
        "Input",
        "dqtree, s",
        "Peer, s",
        "Times faster",
        "Target",
        "dqtree, MB",
        "Peer, MB",
        "dqtree's score",
    )
    return table(header, map(line, rows.values()))


def _scaling(rows: Rows) -> str:
    header = (
        "Input",
        "Seconds",
        "MB, all processes",
        "MB, coordinator",
        "Steps",
        "Score against the known tree",
    )
    return table(
        header,
        (
            [
                *(
                    key,
                    f"{row['seconds']:.1f}",
                    f"{row['megabytes']:.0f}",
                    f"{row['coordinator_megabytes']:.0f}",
                ),
                *(row["engine"]["steps"], _versus(row["score"], row["known_score"])),
            ]
            for key, row in rows.items()
        ),
    )


def _model(genes: Rows, overhead: Rows) -> str:
    whole, tenth = (genes[f"{count} genes, 2 workers"] for count in ("449,450", "44,945"))
    steps, traffic = (
        whole["engine"]["steps"],
        whole["engine"]["bytes_sent"] + whole["engine"]["bytes_received"],
    )
    busy = [sum(row["phases"][phase] for phase in ("load", "search", "support")) for row in (whole, tenth)]
    per_gene = 2 * (busy[0] - busy[1]) / (whole["genes"] - tenth["genes"])
    per_task = sum(row["seconds"] for row in overhead.values()) / sum(map(int, overhead))
    best_cores = (1e7 * per_gene / (steps * per_task)) ** 0.5

    def line(cores: int) -> list[str]:
        waiting = steps * per_task * cores
        even = waiting / (per_gene * (1 / 8 - 1 / cores))
        return [
            f"{cores:,}",
            f"{1e7 * per_gene / cores + waiting:.0f}",
            f"{waiting:.0f}",
            f"{round(even, -4):,.0f}",
        ]

    return (
        f"The largest run took {steps} steps and moved {traffic / steps / 1e3:.0f} kB in each. A further "
        f"gene cost {per_gene * 1e6:.0f} µs of one core.\n"
        f"A step's overhead is about {per_task * 1e3:.1f} ms for each worker thread, so 10 million genes "
        f"run soonest on about {round(best_cores, -1):.0f} cores.\nFor 48 taxa and a store:\n\n"
    ) + table(
        ("Cores", "10 million genes, s (model)", "Of that overhead, s", "Beats 8 local threads from, genes"),
        map(line, (100, 1000)),
    )


def _plot(rows: Rows, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    matplotlib.rcParams.update({"svg.hashsalt": "dqtree", "svg.fonttype": "none"})
    figure = Figure((7, 0.8 + 0.26 * len(rows)), layout="constrained")
    axes = figure.subplots()
    ours, theirs = ([row[key] for row in rows.values()] for key in ("seconds", "peer_seconds"))
    was_stopped = np.array([row["peer_score"] is None for row in rows.values()])
    labels = np.array(list(rows))
    axes.hlines(labels, ours, theirs, "0.8", zorder=0)
    axes.scatter(ours, labels, color="#0072b2", label="dqtree")
    for mask, marker, label in ((~was_stopped, "o", "peer"), (was_stopped, ">", "peer, stopped")):
        axes.scatter(np.array(theirs)[mask], labels[mask], marker=marker, color="#d55e00", label=label)
    axes.set(xscale="log", xlabel="CPU seconds, one core, whole process")
    axes.invert_yaxis()
    figure.legend(loc="outside upper right", ncols=3, frameon=False)
    figure.savefig(path, metadata={"Date": None})


def _simple(header: list[str], cells: Callable[[Row], list[object]]) -> Callable[[Rows], str]:
    return lambda rows: table(header, ([key, *cells(row)] for key, row in rows.items()))


_RENDERERS: dict[str, Callable[[Rows], str]] = {
    "machine": _machine,
    "peers": _peers,
    "taxa": _scaling,
    "genes": _scaling,
    "start-up": _simple(["Run", "Seconds"], lambda r: [f"{r['seconds']:.2f}"]),
    "seeds": _simple(["Input", "Seeds", "Runs below that score"], lambda r: [r["runs"], r["below"]]),
    "overhead": _simple(["Workers", "Milliseconds a step"], lambda r: [f"{r['seconds'] * 1e3:.0f}"]),
    "threads": _simple(
        ["Input", "One thread, s", "Two threads, s", "Times faster"],
        lambda r: [f"{r['one']:.1f}", f"{r['two']:.1f}", f"{r['one'] / r['two']:.2f}"],
    ),
    "methods": _simple(
        ["Input and method", "Cores", "Seconds", "MB", "Quartets times genes per second and core"],
        lambda r: [
            r["cores"],
            f"{r['seconds']:.1f}",
            f"{r['megabytes']:.0f}",
            f"{r['rate']:.1e}" if r["rate"] else "",
        ],
    ),
    "import": _simple(
        ["Threads", "Seconds", "MB of Newick per second and core", "Memory, MB"],
        lambda r: [f"{r['seconds']:.1f}", f"{r['rate']:.0f}", f"{r['megabytes']:.0f}"],
    ),
    "kernel": _simple(
        ["Input and target", "Lanes", "ns per gene leaf and colouring", "GFLOP/s", "Share of peak"],
        lambda r: [
            *(r["lanes"], f"{r['nanoseconds']:.1f}", f"{r['gigaflops']:.0f}"),
            f"{r['gigaflops'] / r['peak_gigaflops']:.0%}",
        ],
    ),
}
