"""Runs on real dask processes: who spends the CPU seconds, very many genes, and a slow network."""

import contextlib
import functools
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from benchmarks.inputs import Inputs
from benchmarks.pages import Table
from benchmarks.speed.measure import Measurement, measure_dqtree, peak_bytes
from benchmarks.speed.relay import free_port, relay
from benchmarks.speed.scale import MANY_GENES, TENTH

_NODE_CORES = 50
_DASK = [sys.executable, "-m", "dask"]
_PRIVATE = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class ClusterRun(NamedTuple):
    """A command on a cluster. The servers' CPU seconds leave out their own start."""

    command: Measurement
    scheduler_cpu: float
    worker_cpu: float
    worker_megabytes: float
    workers: int


class Cluster(contextlib.ExitStack):
    """A scheduler and workers on loopback."""

    def __init__(self, workers: int, threads: int, memory: str, delay: float | None = None) -> None:
        """Start them. With a `delay`, a relay holds up all bytes for so many seconds."""
        super().__init__()
        folder = self.enter_context(tempfile.TemporaryDirectory())

        def addresses() -> tuple[str, str]:
            own = outer = free_port()
            if delay is not None:
                outer = self.enter_context(relay(own, delay))
            return f"tcp://127.0.0.1:{own}", f"tcp://127.0.0.1:{outer}"

        own, self.address = addresses()
        self.scheduler = self._start(["scheduler", "--host", own], Path(folder, "scheduler"))
        self.workers: list[psutil.Popen] = []
        flags = ["--nthreads", str(threads), "--memory-limit", memory]
        flags += ["--no-nanny", "--local-directory", folder]
        logs = [Path(folder, f"worker{number}") for number in range(workers)]
        for log in logs:
            own, outer = addresses()
            where = ["--listen-address", own, "--contact-address", outer]
            self.workers.append(self._start(["worker", self.address, *where, *flags], log))
        while not all("Registered to" in log.read_text() for log in logs):
            if any(process.poll() is not None for process in (self.scheduler, *self.workers)):
                with self:
                    raise OSError(f"dask did not start: {logs[0].read_text()[-500:]}")
            time.sleep(0.2)

    def run(self, genes: Path) -> ClusterRun:
        before = self._cpu()
        run = measure_dqtree(["infer", genes, "--scheduler", self.address, "--timeout", 300], 2, repeat=False)
        scheduler, workers = (now - then for now, then in zip(self._cpu(), before, strict=True))
        peak = sum(peak_bytes(worker.pid) for worker in self.workers)
        return ClusterRun(run, scheduler, workers, peak / 1e6, len(self.workers))

    def idle_scheduler(self) -> float:
        """Return the share of a core that it takes with nothing to do."""
        time.sleep(2)
        before = self._cpu()[0]
        time.sleep(10)
        return (self._cpu()[0] - before) / 10

    def _cpu(self) -> list[float]:
        return [sum(sum(p.cpu_times()[:2]) for p in group) for group in ([self.scheduler], self.workers)]

    def _start(self, arguments: list[str], log: Path) -> psutil.Popen:
        process = psutil.Popen([*_DASK, *arguments, *_PRIVATE], stderr=self.enter_context(log.open("wb")))
        self.callback(process.wait)
        self.callback(process.kill)
        return process


def cpu_shares(inputs: Inputs) -> Table:
    """Measure who spends the CPU seconds on a cluster."""
    yield "Input", "Command, s", "Scheduler, s", "Workers, s", "Share of the first two", "Steps"
    for run, _ in _runs_on_wide_workers(inputs):
        report, seconds = run.command.report, (run.command.cpu, run.scheduler_cpu, run.worker_cpu)
        title = f"sim {report['taxa']}x{report['genes']}, {run.workers} workers"
        share = f"{1 - run.worker_cpu / sum(seconds):.1%}"
        yield title, *(f"{own:.1f}" for own in seconds), share, report["engine"]["steps"]


def cluster_model(inputs: Inputs) -> Table:
    """Model large clusters, from a constant, a cost of each gene and one of each worker."""
    runs = [(run, idle) for run, idle in _runs_on_wide_workers(inputs) if run.command.report["taxa"] == 48]
    sizes = np.array([(1, run.command.report["genes"], run.workers) for run, _ in runs])
    central = [run.command.cpu + run.scheduler_cpu - idle * run.command.wall for run, idle in runs]
    serial = np.maximum(np.linalg.solve(sizes, central), 0)
    shared = np.maximum(np.linalg.solve(sizes, [run.worker_cpu for run, _ in runs]), 0)
    yield "Cores", "10 million genes, s (model)", "Of that not shared out, s"
    for cores in (50, 100, 1000):
        waiting = serial @ (1, 1e7, cores / _NODE_CORES) + shared[0] + shared[2]
        yield f"{cores:,}", f"{waiting + 1e7 * shared[1] / cores:.0f}", f"{waiting:.0f}"


@functools.cache
def _runs_on_wide_workers(inputs: Inputs) -> list[tuple[ClusterRun, float]]:
    """Return runs on workers of 16 threads, each with the share of a core that an idle scheduler takes."""
    tenth, found = inputs.first_genes(MANY_GENES, TENTH), []
    for genes, workers in ((inputs[MANY_GENES], 4), (inputs["sim 1000x1000"], 4), (tenth, 4), (tenth, 12)):
        with Cluster(workers, 16, "5GB") as cluster:
            found.append((cluster.run(genes), cluster.idle_scheduler()))
    return found


def very_many_genes(inputs: Inputs) -> Table:
    """Run millions of genes on workers that cannot hold them."""
    yield "Genes", "Seconds", "Command, MB", "Both workers, MB"
    for copies in (1, 10):
        genes = inputs.copies(MANY_GENES, copies)
        with Cluster(2, 1, "3.8GB") as cluster:
            run = cluster.run(genes)
        figures = run.command.wall, run.command.main_megabytes, run.worker_megabytes
        yield f"{run.command.report['genes']:,}", *(f"{figure:.0f}" for figure in figures)


def network_delay(inputs: Inputs) -> Table:
    """Time runs across a slow network."""
    yield "Input", "Steps", "No delay, s", "20 ms each way, s"
    for genes in (inputs.first_genes(MANY_GENES, TENTH), inputs["sim 1000x200"]):
        runs = []
        for delay in (0, 0.02):
            with Cluster(2, 1, "4GB", delay) as cluster:
                runs.append(min((cluster.run(genes).command for _ in range(3)), key=lambda run: run.wall))
        report = runs[0].report
        title = f"{report['taxa']:,} taxa, {report['genes']:,} genes"
        yield title, report["engine"]["steps"], *(f"{run.wall:.1f}" for run in runs)
