"""Runs on real dask processes: who spends the CPU seconds, very many genes, and a slow network."""

import contextlib
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import psutil
from inputs import Inputs
from measure import Command, Row, measure_dqtree
from relay import free_port, relay

MANY_GENES = "sim 48x449450"
_DASK = [sys.executable, "-m", "dask"]
_PRIVATE = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(contextlib.ExitStack):
    """A scheduler and workers on loopback."""

    def __init__(self, workers: int, threads: int, memory: str, delay: float | None = None) -> None:
        """With a `delay`, every connection goes through a relay that holds all bytes up so many seconds."""
        super().__init__()
        folder = self.enter_context(tempfile.TemporaryDirectory())

        def addresses() -> tuple[str, str]:
            own = outer = free_port()
            if delay is not None:
                outer = self.enter_context(relay(own, delay))
            return f"tcp://127.0.0.1:{own}", f"tcp://127.0.0.1:{outer}"

        own, self.address = addresses()
        self.scheduler, self.workers = (
            self._start(["scheduler", "--host", own], Path(folder, "scheduler")),
            [],
        )
        flags = [
            "--nthreads",
            str(threads),
            "--memory-limit",
            memory,
            "--no-nanny",
            "--local-directory",
            folder,
        ]
        logs = [Path(folder, f"worker{number}") for number in range(workers)]
        for log in logs:
            own, outer = addresses()
            where = ["--listen-address", own, "--contact-address", outer]
            self.workers.append(self._start(["worker", self.address, *where, *flags], log))
        while not all("Registered to" in log.read_text() for log in logs):
            time.sleep(0.2)

    def run(self, genes: Path, *flags: str) -> Row:
        """CPU seconds are those spent during the run, so the servers' own start is left out."""
        before = self._cpu()
        arguments: Command = ["infer", genes, "--scheduler", self.address, "--timeout", 300, *flags]
        run = measure_dqtree(arguments, 2, repeat=False)
        scheduler, workers = (now - then for now, then in zip(self._cpu(), before, strict=True))
        peaks = [
            int(Path(f"/proc/{w.pid}/status").read_text().split("VmHWM:")[1].split()[0]) for w in self.workers
        ]
        return {
            "seconds": run.wall,
            "cpu": {"command": run.cpu, "scheduler": scheduler, "workers": workers},
            "command_megabytes": run.main_megabytes,
            "worker_megabytes": sum(peaks) * 1024 / 1e6,
            "workers": len(self.workers),
            **{name: run.report[name] for name in ("score", "engine", "genes", "taxa")},
        }

    def idle_scheduler(self) -> float:
        """The share of a core that it takes with nothing to do."""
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


def cpu_shares(inputs: Inputs) -> Iterator[Row]:
    tenth = inputs.first_genes(MANY_GENES, 44_945)
    runs = [(MANY_GENES, inputs[MANY_GENES], 4), ("sim 1000x1000", inputs["sim 1000x1000"], 4)]
    for name, genes, workers in [*runs, ("sim 48x44945", tenth, 4), ("sim 48x44945", tenth, 12)]:
        with Cluster(workers, 16, "5GB") as cluster:
            row = cluster.run(genes)
            yield {"key": f"{name}, {workers} workers", **row, "idle": cluster.idle_scheduler()}


def very_many_genes(inputs: Inputs) -> Iterator[Row]:
    for copies in (1, 10):
        with Cluster(2, 1, "3.8GB") as cluster:
            row = cluster.run(inputs.copies(MANY_GENES, copies))
        yield {"key": f"{row['genes']:,}", **row}


def network_delay(inputs: Inputs) -> Iterator[Row]:
    for genes in (inputs.first_genes(MANY_GENES, 44_945), inputs["sim 1000x200"]):
        rows = []
        for delay in (0, 0.02):
            with Cluster(2, 1, "4GB", delay) as cluster:
                rows.append(min((cluster.run(genes) for _ in range(3)), key=lambda row: row["seconds"]))
        seconds, steps = [row["seconds"] for row in rows], rows[0]["engine"]["steps"]
        yield {
            "key": f"{rows[0]['taxa']:,} taxa, {rows[0]['genes']:,} genes",
            "seconds": seconds,
            "steps": steps,
        }
