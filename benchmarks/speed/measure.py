"""Run a program as a whole process, and measure its time and memory."""

import contextlib
import itertools
import json
import os
import resource
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil

from benchmarks.peers import Words

DQTREE = [sys.executable, "-m", "dqtree"]
_SHORT_SECONDS, _REPEATS = 10, 5


@dataclass
class Measurement:
    wall: float
    cpu: float
    megabytes: float  # the peak over all processes together
    main_megabytes: float  # of the process that was started
    was_stopped: bool = False
    report: dict[str, Any] = field(default_factory=dict)

    def cells(self) -> tuple[str, str]:
        """Return the seconds and the megabytes for a table."""
        return f"{self.wall:.1f}", f"{self.megabytes:.0f}"


def measure(
    command: Words,
    cores: int,
    cpu_limit: float | None = None,
    output: Path | None = None,
    repeats: int = 0,
    **environment: str,
) -> Measurement:
    """Return the median of some runs: by default of five where a run is short, and else of one.

    `output` is removed before each run, as some programs will not replace a file.
    """

    def run() -> Measurement:
        if output:
            output.unlink(missing_ok=True)
        return _measure_once(command, cores, cpu_limit, environment)

    runs = [run()]
    repeats = repeats or (_REPEATS if runs[0].cpu < _SHORT_SECONDS * cores else 1)
    runs += [run() for _ in range(repeats - 1)]
    middle = runs[0]
    middle.wall, middle.cpu = (statistics.median(getattr(r, key) for r in runs) for key in ("wall", "cpu"))
    return middle


def _measure_once(
    command: Words, cores: int, cpu_limit: float | None, environment: dict[str, str]
) -> Measurement:
    def confine() -> None:
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])
        if cpu_limit:
            resource.setrlimit(resource.RLIMIT_CPU, (int(cpu_limit), int(cpu_limit)))

    with tempfile.TemporaryFile() as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            list(map(str, command)), stdout=log, stderr=log, preexec_fn=confine, env=os.environ | environment
        )
        peaks, done = [0, 0], threading.Event()
        watcher = threading.Thread(target=_watch_memory, args=(psutil.Process(process.pid), peaks, done))
        watcher.start()
        _, status, usage = os.wait4(process.pid, 0)
        wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
        done.set()
        watcher.join()
        process.returncode = os.waitstatus_to_exitcode(status)
        was_stopped = process.returncode == -signal.SIGKILL and cpu > 0.95 * (cpu_limit or float("inf"))
        if process.returncode and not was_stopped:
            log.seek(0)
            raise subprocess.CalledProcessError(process.returncode, process.args, stderr=log.read())
    return Measurement(wall, cpu, peaks[0] / 1e6, peaks[1] / 1e6, was_stopped)


def measure_dqtree(arguments: Words, cores: int, repeat: bool = True, **environment: str) -> Measurement:
    """Return the measurement of a dqtree command, with its report."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "report.json")
        command = [*DQTREE, *arguments, "--report", report]
        measurement = measure(command, cores, repeats=0 if repeat else 1, **environment)
        measurement.report = json.loads(report.read_text())
    return measurement


def score_against(run: Measurement, genes: Path, tree: Path) -> str:
    """Return in words how a run's score compares with that of another tree."""
    arguments: Words = ["score", genes, "--tree", tree, "--weighting", run.report["weighting"]]
    arguments += ["--method", "astral-pro"] if run.report["method"] == "astral-pro" else []
    change = run.report["score"] / measure_dqtree(arguments, 2, repeat=False).report["score"] - 1
    if abs(change) < 1e-12:
        return "equal"
    return f"{'higher' if change > 0 else '**lower**'} by {abs(change):.1e}"


def peak_bytes(pid: int) -> int:
    """Return the most memory that a running process has held."""
    return 1024 * int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0])


def _watch_memory(process: psutil.Process, peaks: list[int], done: threading.Event) -> None:
    """Add up the kernel's high-water marks, so a peak between two looks is not missed."""
    marks = {process.pid: 0}
    for look in itertools.count(1):
        if done.wait(0.05):
            return
        with contextlib.suppress(psutil.Error):
            for child in process.children(recursive=True) if look % 20 == 0 else ():  # costly
                marks.setdefault(child.pid, 0)
        for pid in marks:
            with contextlib.suppress(OSError, IndexError):
                marks[pid] = peak_bytes(pid)
        peaks[:] = sum(marks.values()), marks[process.pid]
