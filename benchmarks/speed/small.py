"""The machine, the kernel, the start-up, and how reliably the search ends at the best known score."""

import importlib.metadata
import json
import os
import platform
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import dqtree
from benchmarks.inputs import Inputs
from benchmarks.pages import ROOT, Table
from benchmarks.speed.measure import DQTREE, measure, measure_dqtree

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+popcnt"}
# wASTRAL 1.25's scores; for the last two, which are unweighted, ASTRAL 5.7.8's and the exact optimum.
_KNOWN_SCORES = {
    "bees": 7842278.382,
    "plants103": 72143776.49,
    "s200": 299738816.4,
    "birds48": 56553443.1,
    "rosids375": 11654240069.76,
    "mammals": 25526915,
    "hard14": 4812,
}
_SEEDS = range(1, 21)


def machine(inputs: Inputs) -> Table:
    """Describe this machine."""
    cpu, packages = Path("/proc/cpuinfo").read_text(), ("dqtree", "numba", "distributed", "zarr")
    name, family = (re.search(rf"{key}\s*: (.*)", cpu) for key in ("model name", "cpu family"))
    yield "CPU", "AVX-512", "Python", *packages
    yield (
        f"{name[1]} (family {family[1]})" if name and family else platform.machine(),
        "yes" if "avx512f" in cpu else "no",
        platform.python_version(),
        *map(importlib.metadata.version, packages),
    )


def kernel(inputs: Inputs) -> Table:
    """Time the sweep alone."""
    yield "Input and target", "Lanes", "ns per gene leaf and colouring", "GFLOP/s", "Share of peak"
    for name in ("birds48", "sim 200x1000", "plants1178"):
        for target, environment in {"this CPU": {}, "AVX2": _AVX2}.items():
            command = [sys.executable, "-m", "benchmarks.speed.time_sweep", inputs[name]]
            lanes, nanoseconds, gigaflops, peak = json.loads(
                subprocess.check_output(command, env=os.environ | environment, cwd=ROOT)
            )
            yield (
                f"{name}, {target}",
                lanes,
                f"{nanoseconds:.1f}",
                f"{gigaflops:.0f}",
                f"{gigaflops / peak:.0%}",
            )


def start_up(inputs: Inputs) -> Table:
    """Time the help, and a first run that compiles."""
    yield "Run", "Seconds"
    yield "`dqtree --help`", f"{measure([*DQTREE, '--help'], 2).wall:.2f}"
    with tempfile.TemporaryDirectory() as cache:
        for title, repeat in {"bees, first run, compiling": False, "bees, later runs": True}.items():
            yield (
                title,
                f"{measure_dqtree(['infer', inputs['bees']], 2, repeat, NUMBA_CACHE_DIR=cache).wall:.2f}",
            )


def seeds(inputs: Inputs) -> Table:
    """Count the seeds with which the search ends below the best known score."""
    yield "Input", "Seeds", "Runs below that score"
    for name, known in _KNOWN_SCORES.items():
        with dqtree.read(inputs[name]) as genes:
            yield name, len(_SEEDS), sum(genes.infer(seed=seed).score < known * (1 - 1e-9) for seed in _SEEDS)
