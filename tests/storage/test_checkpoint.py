"""A coordinator that is killed or stopped loses nothing and leaves nothing."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading

import psutil
import pytest
from command import DQTREE, run, wait_until
from paths import EXAMPLE, FIXTURES
from trees import noisy_gene_text

import dqtree
from dqtree.search import plan
from dqtree.storage.store import lock
from dqtree.storage.store.checkpoint import Checkpoint


def saved_step(folder):
    path = folder / "checkpoint.json"
    return json.loads(path.read_text())["content"]["stages"]["search"]["step"] if path.exists() else 0


def test_a_killed_run_resumes_from_its_last_round(noisy_genes, tmp_path, caplog):
    folder = tmp_path / "checkpoint"
    arguments = ["infer", noisy_genes, "--effort", "15", "--annotate", "full", "--memory-limit", "4MB"]
    for step in (2, 11):
        with subprocess.Popen(
            [*DQTREE, *arguments, "--checkpoint", folder], stderr=subprocess.DEVNULL
        ) as process:
            wait_until(lambda: saved_step(folder) >= step)  # noqa: B023
            process.kill()
        assert process.returncode == (-signal.SIGKILL if os.name == "posix" else 1)
    last_step = saved_step(folder)
    with caplog.at_level("INFO", "dqtree"):
        resumed = dqtree.infer(noisy_genes, effort=15, annotate="full", checkpoint=folder, threads=1)
    assert resumed.newick + "\n" == run(*arguments).stdout
    assert "resuming" in caplog.text
    assert re.search(r"search: round (\d+)", caplog.text)[1] == str(4 * last_step + 1)
    assert os.listdir(folder) == ["checkpoint.json"]


def test_a_run_killed_while_saving_leaves_no_draft_after_the_next(tmp_path):
    killed_in_fsync = (
        "import dqtree, os, sys; from dqtree.storage.store.atomic import write_files; "
        "os.fsync = lambda _: os._exit(9); write_files({sys.argv[1]: b'half'})"
    )
    subprocess.run([sys.executable, "-c", killed_in_fsync, tmp_path / "tree.nwk"], check=False)
    [of_another_file] = os.listdir(tmp_path)
    subprocess.run([sys.executable, "-c", killed_in_fsync, tmp_path / "checkpoint.json"], check=False)
    assert len(os.listdir(tmp_path)) == 2
    dqtree.infer(EXAMPLE, checkpoint=tmp_path)
    assert sorted(os.listdir(tmp_path)) == [of_another_file, "checkpoint.json"]


@pytest.mark.parametrize(("taxa", "genes", "is_sampled"), [(30, 9, False), (30, 30, True), (270, 5, False)])
def test_resuming_after_every_step_changes_nothing(taxa, genes, is_sampled, tmp_path, monkeypatch):
    text, _ = noisy_gene_text(taxa, genes, moves=8 * taxa, seed=7)
    if is_sampled:
        monkeypatch.setattr(plan, "_SAMPLE_GENES", 10)
        monkeypatch.setattr(plan, "_SAMPLE_LEAVES", 1)
    expected, put, interruptions = dqtree.infer(text, effort=0.3), Checkpoint.put, 0

    def put_and_stop(*arguments):
        put(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "put", put_and_stop)
    while True:
        try:
            assert dqtree.infer(text, effort=0.3, checkpoint=tmp_path) == expected
            break
        except KeyboardInterrupt:
            interruptions += 1
    assert interruptions >= 3


def test_a_checkpoint_of_another_run_or_a_damaged_one_is_refused(example, tmp_path):
    dqtree.infer(example, checkpoint=tmp_path)
    for options in ({"seed": 2}, {"weighting": "none"}, {"constraint": "((Cat,Rat),Dog,Cow);"}):
        with pytest.raises(dqtree.InputError, match=f"another run, with different {next(iter(options))}"):
            dqtree.infer(example, checkpoint=tmp_path, **options)
    with pytest.raises(dqtree.InputError, match="different gene trees"):
        dqtree.infer(example.read_text().splitlines()[1:], checkpoint=tmp_path)
    path = tmp_path / "checkpoint.json"
    path.write_text(path.read_text().replace('"idle":', '"idle":1'))
    with pytest.raises(dqtree.InputError, match="damaged"):
        dqtree.infer(example, checkpoint=tmp_path)


def test_a_checkpoint_of_format_1_resumes(tmp_path):
    shutil.copytree(FIXTURES / "checkpoint-1", tmp_path / "checkpoint")
    assert saved_step(tmp_path / "checkpoint") == 2
    resumed = dqtree.infer(FIXTURES / "store-1", checkpoint=tmp_path / "checkpoint")
    assert resumed.newick == dqtree.infer(FIXTURES / "genes.nwk").newick


@pytest.mark.parametrize(
    ("number", "engine"),
    [
        (signal.SIGINT, "--threads=2"),
        (signal.SIGINT, "--workers=2"),
        (signal.SIGTERM, "--workers=2"),
        (signal.SIGTERM, "--memory-limit=100kB"),
    ],
)
@pytest.mark.posix
def test_a_signal_leaves_no_process_and_no_file(noisy_genes, tmp_path, number, engine):
    (scratch := tmp_path / "scratch").mkdir()
    folder, tree = tmp_path / "checkpoint", tmp_path / "tree.nwk"
    command = [*DQTREE, "infer", noisy_genes, engine, "--effort", "1e6", "--checkpoint", folder, "-o", tree]
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=environment, process_group=0
    ) as process:
        try:
            wait_until(lambda: saved_step(folder))
            children = psutil.Process(process.pid).children(recursive=True)
            (os.killpg if number == signal.SIGINT else os.kill)(process.pid, number)  # as a terminal does
            _, messages = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == (-number if number == signal.SIGINT else 128 + number)
    assert messages.endswith("dqtree: stopped\n")
    assert "Traceback" not in messages
    wait_until(lambda: all(_has_ended(child) for child in children), 10)
    assert (os.listdir(scratch), os.listdir(folder), tree.exists()) == ([], ["checkpoint.json"], False)


def _has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_lock_holds_against_another_machine_until_its_run_is_silent(example, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "TOUCH_SECONDS", 0.1)
    (scratch := tmp_path / "dqtree-scratch-theirs").mkdir()
    (theirs := tmp_path / "in-use.999999999.node7-1.abcd").touch()
    is_dead = threading.Event()
    threading.Thread(target=lock._keep_touching, args=(theirs, is_dead)).start()
    try:
        with pytest.raises(dqtree.InputError, match=r"another run is using this checkpoint .* on node7"):
            dqtree.infer(example, checkpoint=tmp_path)
    finally:
        is_dead.set()
    dqtree.infer(example, checkpoint=tmp_path)
    assert sorted(os.listdir(tmp_path)) == ["checkpoint.json", scratch.name]


def test_the_lock_holds_against_a_run_on_this_machine(example, tmp_path):
    with lock.locked(tmp_path):
        assert "another run" in run("infer", example, "--checkpoint", tmp_path, status=1).stderr
