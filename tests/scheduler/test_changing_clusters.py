"""Clusters that lose most of their workers, grow and shrink by themselves, or have other users."""

import logging
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest
from clusters import Cluster
from command import limited, run, wait_until
from dask_jobqueue.local import LocalCluster as JobCluster
from distributed import LocalCluster

import dqtree
from dqtree.scheduler.cluster import ClusterEngine
from dqtree.storage.text.texts import Texts

LOOPBACK = "127.0.0.1:0"


def engine_of(client):
    return ClusterEngine(client, 60, Texts(None, 0))


@pytest.mark.posix
def test_a_step_outlives_all_workers_but_one(tmp_path):
    """Reading from a pipe lasts until it is written to, so every loss falls into the one step."""
    os.mkfifo(gate := tmp_path / "gate")
    with Cluster(tmp_path) as cluster, engine_of(cluster.client) as engine, ThreadPoolExecutor(1) as thread:
        workers = {f"w{n}": cluster.start_worker(f"w{n}") for n in range(8)}
        wait_until(lambda: len(cluster.workers()) == 8)
        step = thread.submit(engine.map, os.system, [f"cat {gate}"] * 8 + ["exit 1"] * 56)
        while len(workers) > 1:
            wait_until(lambda: any(cluster.client.processing().values()))
            first = min(cluster.workers().values(), key=lambda worker: worker["id"])["name"]
            workers.pop(first).kill()
            wait_until(lambda: len(cluster.workers()) == len(workers))
            time.sleep(0.3)
        wait_until(lambda: os.close(os.open(gate, os.O_RDWR)) or step.done())
        assert step.result() == [0] * 8 + [256] * 56


def test_work_that_keeps_killing_workers_is_given_up():
    loopback = {"host": "127.0.0.1", "dashboard_address": LOOPBACK, "worker_dashboard_address": LOOPBACK}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=logging.CRITICAL, **loopback) as cluster,
        cluster.get_client() as client,
        engine_of(client) as engine,
        pytest.raises(dqtree.ClusterError, match="died one after another on the same piece of work"),
    ):
        engine.map(os._exit, [1])


def processes(folder):
    where = {"host": "127.0.0.1", "dashboard_address": LOOPBACK, "worker_dashboard_address": LOOPBACK}
    cluster = LocalCluster(n_workers=0, threads_per_worker=1, local_directory=folder, **where)
    cluster.adapt(minimum=0, maximum=3, interval="200ms")
    return cluster


def jobs(folder):
    cluster = JobCluster(
        cores=1,
        memory="1GB",
        local_directory=str(folder),
        scheduler_options={"host": "127.0.0.1", "dashboard_address": LOOPBACK},
        worker_extra_args=["--host", "127.0.0.1", "--dashboard-address", LOOPBACK, "--no-dashboard"],
    )
    cluster.adapt(minimum_jobs=0, maximum_jobs=3, interval="200ms")
    return cluster


@pytest.mark.parametrize("adaptive", [processes, pytest.param(jobs, marks=pytest.mark.posix)])
def test_an_adaptive_cluster_grows_with_the_steps_and_shrinks_again(adaptive, tmp_path, noisy_genes):
    with (
        dask.config.set({"distributed.adaptive.target-duration": "2s"}),
        adaptive(tmp_path) as cluster,
        cluster.get_client() as client,
    ):
        with engine_of(client) as engine:
            wait_until(lambda: engine.map(time.sleep, [0.05] * 12) and engine.threads == 3)
            wait_until(lambda: engine.map(abs, [1]) == [1] and engine.threads == 1)
        assert dqtree.infer(noisy_genes, client=client, timeout=60) == dqtree.infer(noisy_genes)
        wait_until(lambda: not cluster.scheduler.workers)


def test_results_may_be_moved_between_the_workers(tmp_path, noisy_genes):
    expected = dqtree.infer(noisy_genes)
    with Cluster(tmp_path) as cluster:
        cluster.add_worker("one")
        cluster.add_worker("two")
        with dqtree.read(noisy_genes, client=cluster.client) as genes:
            assert genes.infer() == expected
            cluster.move_all_results()
            wait_until(lambda: not any(cluster.shards_held().values()))
            assert genes.infer() == expected


def test_overlapping_runs_with_their_own_workers_leave_the_process_as_it_was(example):
    def settings():
        keys = ("temporary-directory", "distributed.worker.profile.enabled")
        levels = [handler.level for handler in logging.getLogger("distributed").handlers]
        return [dask.config.get(key) for key in keys], levels, sys.modules["__main__"].__spec__

    before, expected = settings(), dqtree.infer(example)
    first = dqtree.read(example, workers=1)
    with dqtree.read(example, workers=1) as second, ThreadPoolExecutor(2) as threads:
        assert list(threads.map(lambda genes: genes.infer(), [first, second])) == [expected] * 2
        first.close()  # out of turn
        assert second.infer() == expected
    assert settings() == before


@pytest.mark.posix
def test_a_failed_spill_is_a_clear_error(noisy_genes, tmp_path):
    options = {"env": os.environ | {"TMPDIR": str(tmp_path)}, **limited("FSIZE", 1_500_000)}
    message = run("infer", noisy_genes, "--memory-limit", "100kB", status=1, **options).stderr
    assert (
        f"do not fit in memory, and dqtree cannot write a temporary file in {tmp_path}: File too" in message
    )
