"""Model a run's speed-up on more cores than this machine has.

One run on one thread splits the CPU time into compiled kernels and the rest, which holds Python's lock. In
a second run on many threads, each kernel call sleeps until it has taken as many times its CPU time, so
the threads behave as if each had a slow core of its own. That gives the kernels' critical path, and

    modelled time = the rest + the critical path
"""

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

from numba.core.dispatcher import Dispatcher

import dqtree
from benchmarks.inputs import Inputs
from benchmarks.pages import Table

_CORES = 32


class _Clock:
    """Times kernel calls, and stretches each."""

    def __init__(self, stretch: int) -> None:
        self.stretch, self.kernel_cpu = stretch, 0.0
        self.covered = 0.0  # the time that passed while some kernel ran
        self._running, self._since, self._lock = 0, 0.0, threading.Lock()

    def call(self, kernel: Callable[..., Any], *arguments: Any) -> Any:
        self._change(+1, 0.0)
        cpu, wall = time.thread_time(), time.perf_counter()
        result = kernel(*arguments)
        cpu = time.thread_time() - cpu
        if self.stretch > 1:
            time.sleep(max(0.0, wall + cpu * self.stretch - time.perf_counter()))
        self._change(-1, cpu)
        return result

    def _change(self, by: int, cpu: float) -> None:
        with self._lock:
            now = time.perf_counter()
            self.covered += (now - self._since) * bool(self._running)
            self._running, self._since, self.kernel_cpu = self._running + by, now, self.kernel_cpu + cpu


def many_cores(inputs: Inputs) -> Table:
    """Model the speed-up on 32 cores."""
    yield "Input", "Outside kernels", "Kernels side by side", f"Speed-up on {_CORES} cores (model)"
    for name in ("sim 200x1000", "sim 1000x1000", "plants1178"):
        dqtree.infer(inputs[name])  # loads every kernel that the input needs
        speed_up, outside, abreast = sorted(_modelled(inputs[name]) for _ in range(3))[1]
        yield name, f"{outside:.0%}", f"{abreast:.1f}", f"{speed_up:.1f}"


def _modelled(genes: Path) -> tuple[float, float, float]:
    """Return the speed-up, the share of the time outside kernels, and how many kernels run side by side."""
    one, total = _clocked(genes, 1)
    many, _ = _clocked(genes, _CORES)
    rest = total - one.kernel_cpu
    path = many.covered / many.stretch * one.kernel_cpu / many.kernel_cpu  # the machine's speed drifts
    return total / (rest + path), rest / total, one.kernel_cpu / path


def _clocked(genes: Path, threads: int) -> tuple[_Clock, float]:
    """Return the clock of a run, and all its CPU seconds."""
    clock = _Clock(threads)
    with contextlib.ExitStack() as stack:
        for module in [module for name, module in sys.modules.items() if name.startswith("dqtree")]:
            for name, value in list(vars(module).items()):
                if _is_called_from_python(value):
                    stack.enter_context(mock.patch.object(module, name, functools.partial(clock.call, value)))
        start = time.process_time()
        dqtree.infer(genes, threads=threads)
        return clock, time.process_time() - start


def _is_called_from_python(value: object) -> bool:
    is_loaded = isinstance(value, Dispatcher) and bool(value.overloads)
    return is_loaded and not value.targetoptions.get("no_cpython_wrapper")
