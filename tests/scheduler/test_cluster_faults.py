"""Workers that die, join or do not fit: the same tree, or a clear message."""

import contextlib
import logging
import os
import signal
import threading

import pytest
from clusters import Cluster, free_port
from command import run, wait_until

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
    log.setLevel(logging.INFO)
    try:
        yield messages
    finally:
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
        victim.send_signal(signal.SIGSTOP)
    threading.Thread(target=finish).start()


def test_one_worker_killed_and_then_all_replaced(cluster, noisy_genes, undisturbed):
    first, second = cluster.add_worker("first"), cluster.add_worker("second")
    actions = {
        "search: round 5": lambda: kill_in_mid_step(cluster, [first]),
        "search: round 9": lambda: kill_in_mid_step(cluster, [second], lambda: cluster.add_worker("new")),
    }
    with at_progress(actions) as messages:
        assert dqtree.infer(noisy_genes, client=cluster.client, annotate="full") == undisturbed
    assert sum("lost the worker" in message for message in messages) == 2


def test_a_late_worker_gets_a_share(cluster, noisy_genes, undisturbed):
    cluster.add_worker("early")
    held = {}
    actions = {
        "search: round 5": lambda: cluster.add_worker("late"),
        "scoring the tree and its branches": lambda: held.update(cluster.shards_held()),
    }
    with at_progress(actions):
        assert dqtree.infer(noisy_genes, client=cluster.client, annotate="full") == undisturbed
    assert held["late"] > 0


def test_a_lost_scheduler_ends_the_run(cluster, noisy_genes):
    cluster.add_worker("only")
    with (
        at_progress({"search: round 5": cluster.scheduler.kill}),
        pytest.raises(dqtree.ClusterError, match="scheduler"),
    ):
        dqtree.infer(noisy_genes, client=cluster.client, timeout=4)


def test_without_a_shared_disk_text_is_sent_and_a_store_is_refused(
    cluster, noisy_genes, undisturbed, tmp_path
):
    cluster.add_worker("one")
    cluster.add_worker("two")
    home = tmp_path / "laptop"
    (home / "scratch").mkdir(parents=True)
    private = "/proc/self/cwd"  # another folder for every process
    options = {"cwd": home, "env": os.environ | {"TMPDIR": f"{private}/scratch"}}
    sent = run(
        "infer", noisy_genes, "--annotate", "full", "--scheduler", cluster.address, "--report", "r", **options
    )
    assert sent.stdout.strip() == undisturbed.newick
    assert not list(tmp_path.rglob("dqtree-*"))
    dqtree.import_genes(noisy_genes, home / "store")
    refused = run("infer", f"{private}/store", "--scheduler", cluster.address, status=1, **options)
    assert "cannot see the store" in refused.stderr


def test_clusters_that_cannot_work_are_named(cluster, example, tmp_path):
    def message(address=cluster.address):
        return run("infer", example, "--scheduler", address, "--timeout", 3, status=1).stderr

    assert "cannot reach the scheduler" in message(f"tcp://127.0.0.1:{free_port()}")
    assert "no workers" in message()
    faults = {
        "has no dqtree installed": "import sys; sys.modules['dqtree'] = None",
        "has dqtree version 0.0.1": "import dqtree; dqtree.__version__ = '0.0.1'",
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
    next(tmp_path.glob("store/shards-*/000002/nodes/0")).unlink()
    with pytest.raises(dqtree.InputError, match="shard 2 is damaged"):
        dqtree.infer(tmp_path / "store", client=cluster.client)
