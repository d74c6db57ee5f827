"""dqtree is a good guest: it trusts no one else's files, and keeps to the limits that it is given."""

import os
import shutil
import subprocess
import sys

import pytest
from command import DQTREE
from paths import EXAMPLE

import dqtree

KERNEL = """
import logging
logging.basicConfig(level=logging.INFO)
from dqtree.base.compiled import kernel
@kernel
def double(x): return 2 * x
print(double(2), sum(double.stats.cache_hits.values()))
"""


def python(code, folder, **variables):
    (folder / "module.py").write_text(code)
    environment = os.environ | {"TMPDIR": str(folder)} | variables
    command = [sys.executable, folder / "module.py"]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def test_a_users_function_without_a_module_compiles(tmp_path):
    code = "import numba, dqtree.base.compiled\nexec('def f(x): return x + 1', own := {})\n"
    assert python(code + "print(numba.njit(own['f'])(1))", tmp_path).stdout == "2\n"


@pytest.mark.parametrize("opened", ["cache", "cache/*", "cache/*/*.kernel"])
@pytest.mark.posix
def test_no_code_is_loaded_from_where_others_can_write(opened, tmp_path):
    cache = str(tmp_path / "cache")
    assert [python(KERNEL, tmp_path, NUMBA_CACHE_DIR=cache).stdout for _ in "12"] == ["4 0\n", "4 1\n"]
    [path] = tmp_path.glob(opened)
    path.chmod(0o777)
    done = python(KERNEL, tmp_path, NUMBA_CACHE_DIR=cache)
    assert done.stdout == "4 0\n"
    assert (f"others can write to {path}" in done.stderr) == path.is_dir()


def test_kernels_run_uncached_if_numba_changes_its_cache(tmp_path):
    # numba's own compiler must have been loaded, as it imports the class too.
    change = "import numba.core.caching as caching\nfrom numba import njit\nnjit(lambda: 1)()\n"
    done = python(change + "del caching.FunctionCache" + KERNEL, tmp_path)
    assert done.stdout == "4 0\n"
    assert "kernels cannot be cached" in done.stderr


@pytest.mark.parametrize(
    ("limit", "variables", "expected"),
    [
        ("", {"SLURM_CPUS_PER_TASK": "1", "SLURM_MEM_PER_CPU": "300"}, "1 300"),
        ("", {"SLURM_CPUS_PER_TASK": "1", "SLURM_MEM_PER_NODE": "200"}, "1 200"),
        ("resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))", {"SLURM_CPUS_PER_TASK": "1"}, "1 512"),
    ],
)
@pytest.mark.linux
def test_threads_and_memory_follow_the_limits(limit, variables, expected, tmp_path):
    code = f"import resource\nfrom dqtree.scheduler.machine import *\n{limit}\n"
    done = python(code + "print(usable_cores(), usable_memory() // 2**20)", tmp_path, **variables)
    assert done.stdout.strip() == expected


@pytest.mark.posix
def test_every_file_of_a_store_is_synced_before_it_appears(tmp_path, monkeypatch):
    store, synced, fsync = tmp_path / "store", set(), os.fsync

    def noting(descriptor):
        if not (store / "zarr.json").exists():
            synced.add(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", noting)
    dqtree.import_genes(EXAMPLE, store)
    assert {path.stat().st_ino for path in store.rglob("*")} <= synced


def test_an_output_that_is_a_mounted_file_is_written(tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "--mount", "true"], check=False).returncode:
        pytest.skip("this machine does not let us mount files")
    for name in ("outside", "inside"):
        (tmp_path / name).write_text("old")
    script = 'mount --bind outside inside && exec "$@"'
    command = ["unshare", "--mount", "sh", "-c", script, "sh", *DQTREE, "infer", EXAMPLE, "-o", "inside"]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert (tmp_path / "outside").read_text().strip() == dqtree.infer(EXAMPLE).newick.strip()
    assert sorted(os.listdir(tmp_path)) == ["inside", "outside"]
