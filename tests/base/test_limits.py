"""A low limit on threads, processes or open files means fewer at once, and the same result."""

import zipfile

import pytest
from altered import FEW_THREADS, run_after
from command import call, limited

import dqtree

FEW_PROCESSES = """
import subprocess, sys
from dqtree.cli import compiling, warm_up
warm_up.TASKS.update({{task: lambda task=task: print(task) for task in warm_up.TASKS}})
compiling.usable_cores = lambda: 4
compiling._command = lambda tasks: ["sh", "-c", f"echo {{tasks[0]}} >> started"]
started, start = [], subprocess.Popen
def start_if_allowed(*arguments, **options):
    if sum(process.returncode is None for process in started) >= {}:
        raise BlockingIOError(11, "Resource temporarily unavailable")
    started.append(start(*arguments, **options))
    return started[-1]
subprocess.Popen = start_if_allowed
"""


@pytest.mark.parametrize("threads", [0, 7])
def test_a_store_is_copied_and_read_with_few_threads(noisy_genes, tmp_path, threads):
    expected = dqtree.import_genes(noisy_genes, tmp_path / "store")
    run_after(FEW_THREADS.format(threads), "import", tmp_path / "store", tmp_path / "copy", "--threads", 16)
    assert (
        expected.digest
        in run_after(FEW_THREADS.format(threads), "info", tmp_path / "copy", "--verify").stdout
    )


def test_a_search_finds_the_same_with_few_threads(example):
    assert (
        run_after(FEW_THREADS.format(3), "infer", example, "--threads", 16).stdout
        == call("infer", example).stdout
    )


def test_a_checkpoint_says_that_it_needs_a_thread(example, tmp_path):
    done = run_after(FEW_THREADS.format(0), "infer", example, "--checkpoint", tmp_path, status=1)
    assert "cannot lock the checkpoint: the system allows no further thread" in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("processes", [0, 1])
@pytest.mark.posix
def test_compiling_does_every_task_with_few_processes(tmp_path, processes):
    from dqtree.cli.warm_up import TASKS

    (tmp_path / "started").touch()
    here = run_after(FEW_PROCESSES.format(processes), "compile", cwd=tmp_path).stdout.split()
    elsewhere = (tmp_path / "started").read_text().split()
    assert (sorted(here), sorted(elsewhere)) == (([], sorted(TASKS)) if processes else (sorted(TASKS), []))


@pytest.mark.posix
def test_more_archives_than_can_be_open_are_read(example, tmp_path):
    (folder := tmp_path / "genes").mkdir()
    for number, line in enumerate(example.read_text().splitlines()):
        with zipfile.ZipFile(folder / f"gene{number}.zip", "w") as archive:
            archive.writestr(f"gene{number}.nwk", line)
    run_after("", "import", folder, tmp_path / "store", "--threads", 64, **limited("NOFILE", 32))
    assert dqtree.info(tmp_path / "store").digest == dqtree.import_genes(example, tmp_path / "plain").digest
