"""Both vector widths give the same bits, and compiled kernels are kept wherever dqtree is installed."""

import json
import os
import subprocess
import sys

import pytest
from command import run
from paths import EXAMPLE, ROOT

from dqtree.cli import compiling
from dqtree.kernels.lanes import LANES

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2"}
OTHER_LANES = 4 if LANES == 8 else 8
HAS_AVX512 = LANES == 8 and "DQTREE_LANES" not in os.environ


def test_the_other_vector_width_gives_the_same_bits(noisy_genes, tmp_path):
    other_width = AVX2 if HAS_AVX512 else {"DQTREE_LANES": str(OTHER_LANES)}
    environment = os.environ | other_width | {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = "from dqtree.kernels.lanes import LANES; print(LANES)"
    assert int(subprocess.check_output([sys.executable, "-c", code], env=environment)) == OTHER_LANES
    arguments = ["infer", noisy_genes, "--annotate", "full", "--report", tmp_path / "report"]
    outcomes = []
    for env, is_first in ((environment, True), (environment, False), (os.environ, None)):
        done = run(*arguments, env=env)
        assert is_first in (None, "compiling" in done.stderr)
        outcomes.append((done.stdout, (tmp_path / "report").read_text().splitlines()[1]))
    assert len(set(outcomes)) == 1


def test_the_cache_tells_forced_widths_and_bounds_checks_apart(tmp_path):
    (tmp_path / "module.py").write_text(
        "from dqtree.base.compiled import kernel\nfrom dqtree.kernels.lanes import LANES\n"
        "@kernel\ndef width(): return LANES\n"
        "print(width(), sum(width.stats.cache_hits.values()))\n"
    )

    def width_and_hits(lanes, checks):
        settings = {"DQTREE_LANES": lanes, "NUMBA_BOUNDSCHECK": checks, "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, tmp_path / "module.py"]
        return subprocess.check_output(command, env=os.environ | settings, text=True).strip()

    assert [width_and_hits(*settings) for settings in ("40", "80", "41", "80")] == [
        "4 0",
        "8 0",
        "4 0",
        "8 1",
    ]


def test_bounds_checks_reach_the_vectors(tmp_path):
    (tmp_path / "module.py").write_text(
        """
import numpy as np
from dqtree.base.compiled import kernel
from dqtree.kernels.lanes import LANES, add_scaled, aligned, load, store, vectors, where, zeros

@kernel
def touch(room, flags, way, row):
    room = room[aligned(room):]
    if way == 0: store(room, 0, load(room, row))
    if way == 1: store(room, row, zeros(room))
    if way == 2: add_scaled(room, row, zeros(room), 1.0)
    if way == 3: store(room, 0, where(flags, row, 1, 1.0))

for way in range(4):
    for row in (-1, 0, 2, 3):
        try:
            touch(vectors(3), np.zeros(4 * LANES - 1, np.uint8), way, row)
            print("inside")
        except IndexError:
            print("outside")
"""
    )
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    found = subprocess.check_output([sys.executable, tmp_path / "module.py"], env=environment, text=True)
    assert found.split() == ["outside", "inside", "inside", "outside"] * 4


@pytest.mark.posix
def test_kernels_are_cached_when_neither_install_nor_home_is_writable(tmp_path):
    # A file in the place of a folder stops root as well.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "module.py").write_text(
        "from dqtree.base.compiled import kernel\n"
        "@kernel\ndef double(x): return 2 * x\n"
        "print(double(2), sum(double.stats.cache_hits.values()))\n"
    )
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"HOME": str(tmp_path / "__pycache__"), "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "module.py"]
    assert [subprocess.check_output(command, env=environment, text=True) for _ in "12"] == ["4 0\n", "4 1\n"]
    assert list(tmp_path.glob("dqtree-kernels-*/**/*.kernel"))


@pytest.fixture
def probe(tmp_path):
    """Runs a kernel that returns the vector width plus a number from another file."""
    (package := tmp_path / "probe").mkdir()
    (package / "helper.py").write_text(
        "from dqtree.base.compiled import inlined\n@inlined\ndef extra(): return 100\n"
    )
    (package / "main.py").write_text(
        "from dqtree.base.compiled import kernel\nfrom probe.helper import extra\nimport os\n"
        "WIDTH = 4 if 'NUMBA_CPU_NAME' in os.environ else 8\n"
        "@kernel\ndef width(): return WIDTH + extra()\n"
        "print(width(), sum(width.stats.cache_hits.values()))\n"
    )

    def run_probe(**settings):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} | settings
        command = [sys.executable, "-B", "-c", "import probe.main"]
        return subprocess.check_output(command, env=environment, cwd=tmp_path, text=True).split()

    return run_probe


def test_code_of_another_cpu_or_damaged_code_is_never_run(probe, tmp_path):
    assert probe() == ["108", "0"]
    [wide] = tmp_path.rglob("*.kernel")
    assert probe(NUMBA_CPU_NAME="generic") == ["104", "0"]
    [narrow] = set(tmp_path.rglob("*.kernel")) - {wide}
    for planted in (narrow.read_bytes(), wide.read_bytes()[:-9], b""):
        wide.write_bytes(planted)
        assert probe() == ["108", "0"]
    assert probe() == ["108", "1"]


def test_an_edit_to_an_inlined_function_reaches_its_callers(probe, tmp_path):
    assert probe() == ["108", "0"]
    helper = tmp_path / "probe" / "helper.py"
    helper.write_text(helper.read_text().replace("100", "200"))
    assert probe() == ["208", "0"]
    assert len(list(tmp_path.rglob("*.kernel"))) == 1


def test_helpers_compile_just_the_kernels_that_a_run_needs(tmp_path):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    tasks = ["parser", *compiling._SLOWEST]
    subprocess.run(compiling._command(tasks), env=environment, check=True)

    def slow_kernels():
        slow = {"_parse", *compiling._SLOWEST.values()}
        return {
            path: path.stat().st_mtime_ns
            for path in tmp_path.rglob("*.kernel")
            if path.name.split(".")[1] in slow
        }

    before = slow_kernels()
    assert len(before) == len(tasks)
    assert run("infer", EXAMPLE, env=environment).stdout == run("infer", EXAMPLE).stdout
    assert slow_kernels() == before


def test_no_command_compiles_what_the_warm_up_has_not(tmp_path):
    script = ROOT / "tests" / "helpers" / "kernel_signatures.py"
    found = json.loads(subprocess.check_output([sys.executable, script], cwd=tmp_path))
    assert found["missed"] == []
    sources = [
        path for folder in ("dqtree", "storage", "scheduler") for path in (ROOT / folder).rglob("*.py")
    ]
    assert found["kernels"] == sum(path.read_text().count("\n@kernel\n") for path in sources)
