"""The kernel, the start-up, and how reliably the search ends at the best known score."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from inputs import Inputs
from measure import DQTREE, Row, measure, measure_dqtree

import dqtree

_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+popcnt"}
# wASTRAL 1.25's scores; for the last two, which are unweighted, ASTRAL 5.7.8's and the exact optimum.
_KNOWN_SCORES = {
    "bees": 7842278.382,
    "plants103": 72143776.49,
    "s200": 299738816.4,
    "avian48": 56553443.1,
    "rosids375": 11654240069.76,
    "mammals": 25526915,
    "hard14": 4812,
}
_SEEDS = range(1, 21)


def kernel(inputs: Inputs) -> Iterator[Row]:
    for name in ("avian48", "sim 200x1000", "plants1178"):
        for width, environment in {"this CPU": {}, "AVX2": _AVX2}.items():
            command = [sys.executable, Path(__file__).with_name("time_sweep.py"), inputs[name]]
            figures = json.loads(subprocess.check_output(command, env=os.environ | environment))
            yield {"key": f"{name}, {width}", **figures}


def start_up(inputs: Inputs) -> Iterator[Row]:
    yield {"key": "`dqtree --help`", "seconds": measure([*DQTREE, "--help"], 2).wall}
    with tempfile.TemporaryDirectory() as cache:
        for key, repeat in {"bees, first run, compiling": False, "bees, later runs": True}.items():
            run = measure_dqtree(["infer", inputs["bees"]], 2, repeat, NUMBA_CACHE_DIR=cache)
            yield {"key": key, "seconds": run.wall}


def seeds(inputs: Inputs) -> Iterator[Row]:
    for name, known in _KNOWN_SCORES.items():
        scores = [
            dqtree.infer(inputs[name], seed=seed, support_field=2 if name == "rosids375" else None).score
            for seed in _SEEDS
        ]
        yield {"key": name, "runs": len(scores), "below": sum(s < known * (1 - 1e-9) for s in scores)}
