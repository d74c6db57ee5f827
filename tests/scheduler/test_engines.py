"""No engine, and no number of threads or workers, changes a bit of the result."""

import random

import numpy as np
import pytest
from clusters import Cluster
from command import run
from hypothesis import given
from hypothesis import strategies as st
from trees import generators, noisy_gene_text

import dqtree
from dqtree.methods.catalogue import all_methods
from dqtree.scheduler import cluster as cluster_engine
from dqtree.scheduler import reduction
from dqtree.scheduler.cache import ShardCache, Step
from dqtree.scheduler.engine import Slot, View
from dqtree.storage.dataset import HeldShard


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster")) as cluster:
        cluster.add_worker("one")
        cluster.add_worker("four", threads=4)
        yield cluster


def test_threads_and_workers_write_the_same_bytes(noisy_genes, cluster):
    engines = [("--threads", 1), ("--threads", 2), ("--workers", 2), ("--scheduler", cluster.address)]
    engines.append(("--memory-limit", "500kB"))
    trees = {run("infer", noisy_genes, "--annotate", "full", *engine).stdout for engine in engines}
    assert len(trees) == 1


def test_a_client_gives_the_same_result_and_is_left_clean(noisy_genes, cluster, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_engine, "FAN_IN", 2)  # so that the workers reduce in a tree
    dqtree.import_genes(noisy_genes, tmp_path / "store")
    species = {f"t{n:03d}": f"s{n // 2}" for n in range(40)}
    assert dqtree.infer(tmp_path / "store", client=cluster.client, map=species) == dqtree.infer(
        noisy_genes, map=species
    )
    assert cluster.shards_held() == {"one": 0, "four": 0}


@pytest.mark.parametrize("method", all_methods())
def test_every_method_gives_the_same_result_on_workers(cluster, method):
    text, _ = noisy_gene_text(taxa=30, genes=700, moves=15, seed=9)
    assert dqtree.infer(text, method=method, client=cluster.client) == dqtree.infer(
        text, method=method, threads=1
    )


def test_workers_write_the_same_table_of_quartets(noisy_genes, cluster, tmp_path):
    species = {f"t{n:03d}": f"s{n // 3}" for n in range(12)}
    dqtree.count_quartets(noisy_genes, tmp_path / "threads.csv", map=species, threads=1)
    dqtree.count_quartets(noisy_genes, tmp_path / "workers.csv", map=species, client=cluster.client)
    assert (tmp_path / "threads.csv").read_bytes() == (tmp_path / "workers.csv").read_bytes()


def test_bootstrap_replicates_give_the_same_on_workers(noisy_genes, cluster):
    options = {"bootstrap": 5, "effort": 0.1, "gene_table": True}
    here, there = (
        dqtree.infer(noisy_genes, **options),
        dqtree.infer(noisy_genes, client=cluster.client, **options),
    )
    assert (here, here.gene_records()) == (there, there.gene_records())


def test_subproblems_on_workers_give_the_same_result(cluster):
    text, _ = noisy_gene_text(taxa=300, genes=60, moves=200, seed=6)
    assert dqtree.infer(text, client=cluster.client, effort=0.5) == dqtree.infer(text, threads=1, effort=0.5)


@given(generators, st.integers(1, 40))
def test_any_grouping_adds_in_one_order(rng, count):
    class Trace(str):
        def __add__(self, other):
            return Trace(f"({self} {other})")

    def added(groups):
        partials = [{} for _ in range(groups)]
        for number in rng.sample(range(count), count):
            reduction.add(rng.choice(partials), number, Trace(number))
        return reduction.total(reduction.merged(partials))

    assert added(1) == added(5)
    assert added(3).replace("(", "").replace(")", "").split() == [str(number) for number in range(count)]


def test_a_full_cache_keeps_what_fits_and_reads_the_rest_again():
    reads = []
    view = View("view", lambda shard, _: reads.append(shard) or np.zeros(10, np.uint8))
    slots = [Slot(number, 0, HeldShard(number)) for number in range(8)]
    cache = ShardCache()
    for step in range(5):
        for slot in random.Random(step).sample(slots, 8):
            cache.get(view, slot, Step("run", step, budget=20))
    assert len(reads) == 8 + 4 * 6
