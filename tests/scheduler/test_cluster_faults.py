"""Workers that die, join or do not fit: the same tree, or a clear message."""

import contextlib
import logging
import os
import shutil
import subprocess
import threading
import time

import psutil
import pytest
from clusters import Cluster, free_port
from command import DQTREE, run, wait_until
from paths import ROOT

import dqtree


@pytest.fixture(scope="module")
def undisturbed(noisy_genes):
    return dqtree.infer(noisy_genes, threads=1, annotate="full")


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as cluster:
        yield cluster


@contextlib.contextmanager
def at_progress(actions):
    """Run each action just before the search shows that progress. Yields all messages."""
    messages, log = [], logging.getLogger("dqtree")

    class Hook(logging.Handler):
        def emit(self, record):
            messages.append(record.getMessage())
            actions.pop(messages[-1], lambda: None)()

    log.addHandler(hook := Hook())
    level_before = log.level
    log.setLevel(logging.INFO)
    try:
        yield messages
    finally:
        log.setLevel(level_before)
        log.removeHandler(hook)
    assert not actions


def kill_in_mid_step(cluster, victims, then=lambda: None):
    """Freeze the workers, and kill them once the scheduler has given them tasks."""

    def finish():
        wait_until(lambda: any(cluster.client.processing().values()))
        for victim in victims:
            victim.kill()
        then()

    for victim in victims:
        psutil.Process(victim.pid).suspend()
    threading.Thread(target=finish).start()


def test_one_worker_killed_and_then_all_replaced(cluster, noisy_genes, undisturbed):
    first, second = cluster.add_worker("first"), cluster.add_worker("second")
    actions = {
        "loading the gene trees": lambda: kill_in_mid_step(cluster, [first]),
        "search: round 5": lambda: kill_in_mid_step(cluster, [second], lambda: cluster.add_worker("new")),
    }
    with at_progress(actions) as messages:
        assert dqtree.infer(noisy_genes, client=cluster.client, annotate="full") == undisturbed
    assert sum("lost the worker" in message for message in messages) == 2


def test_a_late_worker_gets_a_share(cluster, noisy_genes, undisturbed):
    cluster.add_worker("early")
    with at_progress({"search: round 5": lambda: cluster.add_worker("late")}):
        assert dqtree.infer(noisy_genes, client=cluster.client, annotate="full") == undisturbed
    assert min(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 1


def test_a_lost_scheduler_ends_the_run(cluster, noisy_genes):
    cluster.add_worker("only")
    with (
        at_progress({"search: round 5": cluster.scheduler.kill}),
        pytest.raises(dqtree.ClusterError, match="scheduler"),
    ):
        dqtree.infer(noisy_genes, client=cluster.client, timeout=4)


@pytest.mark.linux
def test_without_a_shared_disk_text_is_sent_and_a_store_is_refused(
    cluster, noisy_genes, undisturbed, tmp_path
):
    cluster.add_worker("one")
    cluster.add_worker("two")
    home = tmp_path / "laptop"
    (home / "scratch").mkdir(parents=True)
    private = "/proc/self/cwd"  # another folder for every process
    options = {"cwd": home, "env": os.environ | {"TMPDIR": f"{private}/scratch"}}
    shutil.copy(noisy_genes, home / "genes.nwk")
    (tmp_path / "genes.nwk").write_text("((what,the),workers,see);")
    sent = run(
        "infer",
        f"{private}/genes.nwk",
        "--annotate",
        "full",
        "--scheduler",
        cluster.address,
        "--report",
        "r",
        **options,
    )
    assert sent.stdout.strip() == undisturbed.newick
    assert not list(tmp_path.rglob("dqtree-*"))
    dqtree.import_genes(noisy_genes, home / "store")
    refused = run("infer", f"{private}/store", "--scheduler", cluster.address, status=1, **options)
    assert "cannot see the store" in refused.stderr
    refused = run(
        "import", noisy_genes, f"{private}/new", "--scheduler", cluster.address, status=1, **options
    )
    assert "cannot see the store that is being made" in refused.stderr


def edited_copy(folder):
    for name in ("dqtree", "scheduler", "storage"):
        shutil.copytree(ROOT / name, folder / "copy" / name, ignore=shutil.ignore_patterns("__pycache__"))
    with (folder / "copy" / "dqtree" / "kernels" / "sweep.py").open("a") as file:
        file.write("# edited\n")
    return folder / "copy"


def test_clusters_that_cannot_work_are_named(cluster, example, tmp_path):
    def message(address=cluster.address):
        return run("infer", example, "--scheduler", address, "--timeout", 3, status=1).stderr

    assert "cannot reach the scheduler" in message(f"tcp://127.0.0.1:{free_port()}")
    assert "no workers" in message()
    faults = {
        "has no dqtree installed": "import sys; sys.modules['dqtree'] = None",
        "has dqtree version 0.0.1": "import dqtree.version; dqtree.version.__version__ = '0.0.1'",
        "has another version": "import dqtree.scheduler.worker as w; vars(w).pop('handle_request', 0)",
        "whose code differs": f"import sys; sys.path.insert(0, {str(edited_copy(tmp_path))!r})",
    }
    for number, (cause, code) in enumerate(faults.items()):
        (tmp_path / "preload.py").write_text(code)
        worker = cluster.add_worker(f"worker{number}", arguments=["--preload", tmp_path / "preload.py"])
        assert cause in message()
        worker.kill()
        wait_until(lambda: not cluster.workers())


def test_a_damaged_shard_is_reported_from_a_worker(cluster, noisy_genes, tmp_path):
    cluster.add_worker("only")
    dqtree.import_genes(noisy_genes, tmp_path / "store")
    next(tmp_path.glob("store/shards-*/000002-*/nodes/0")).unlink()
    with pytest.raises(dqtree.InputError, match="shard 2 is damaged"):
        dqtree.infer(tmp_path / "store", client=cluster.client)


def occupy(cluster, name):
    """Another user's task, which takes the worker's only thread."""
    return cluster.client.submit(time.sleep, 600, workers=[name], pure=False)


def pause(cluster, name):
    cluster.set_paused(name, True)
    wait_until(lambda: cluster.workers()[name]["status"] == "paused")


@pytest.mark.parametrize(
    ("block", "words"), [(occupy, "busy with other tasks"), (pause, "paused for lack of memory")]
)
def test_a_blocked_worker_loses_its_share_and_alone_ends_the_run(
    cluster, noisy_genes, undisturbed, block, words
):
    free, _ = cluster.add_worker("free"), cluster.add_worker("blocked")
    kept = []
    with at_progress({"loading the gene trees": lambda: kept.append(block(cluster, "blocked"))}):
        assert dqtree.infer(noisy_genes, client=cluster.client, annotate="full") == undisturbed
    free.kill()
    wait_until(lambda: len(cluster.workers()) == 1)
    with (
        at_progress({}) as messages,
        pytest.raises(dqtree.ClusterError, match=f"every worker has been {words}"),
    ):
        dqtree.infer(noisy_genes, client=cluster.client, timeout=4)
    assert f"every worker is {words}; waiting up to 4 s" in messages


def test_a_small_worker_is_not_filled_until_dask_pauses_it(cluster, noisy_genes, tmp_path):
    (tmp_path / "many.nwk").write_text((noisy_genes.read_text() + "\n") * 100)
    cluster.add_worker("small", arguments=["--memory-limit", "512MiB"])
    tree = dqtree.infer(noisy_genes).newick
    result = dqtree.score(tmp_path / "many.nwk", tree, client=cluster.client)
    assert result.score == pytest.approx(100 * dqtree.score(noisy_genes, tree).score)
    assert "Pausing worker" not in (tmp_path / "cluster.log").read_text()


def test_a_killed_clients_shards_leave_the_workers(cluster, noisy_genes):
    cluster.add_worker("only")
    command = [*DQTREE, "infer", noisy_genes, "--effort", "1e6", "--scheduler", cluster.address]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        wait_until(lambda: cluster.shards_held()["only"])
        process.kill()
    wait_until(lambda: not cluster.shards_held()["only"])
