"""However imports, readers and lost workers interleave, an address holds one whole store."""

import contextlib
import os
import random
import threading
from dataclasses import replace
from unittest import mock

import pytest
from altered import halted, late_worker
from paths import FIXTURES

import dqtree
from dqtree.storage.addresses import filesystem
from dqtree.storage.store import stored_shard
from dqtree.storage.store.gene_store import StoreWriter, open_store
from dqtree.storage.store.generations import Generation

SOURCE = str(FIXTURES / "store-4")


@pytest.fixture(params=["disk", "objects"])
def address(request, tmp_path):
    return str(tmp_path / "store") if request.param == "disk" else f"memory://{tmp_path.name}/store"


def write_and_commit(writer):
    dataset = open_store(SOURCE)
    writer.commit(replace(dataset, shards=[writer.destination.write(0, dataset.shards[0].load())]))


def import_into(address):
    with StoreWriter(address) as writer:
        write_and_commit(writer)


def files_of(address):
    system, root = filesystem(address)
    top = root.replace("\\", "/")  # as fsspec lists it on Windows
    return {path.removeprefix(f"{top}/"): system.cat_file(path) for path in system.find(root)}


def assert_one_store_and_nothing_else(address):
    [shard] = open_store(address).shards
    own = {f"{shard.path}/{name}" for name in shard.read_files()}
    assert set(files_of(address)) == {"zarr.json", f"{shard.path.split('/')[0]}/zarr.json", *own}


class Importer(threading.Thread):
    """An import that takes one step on the store each time that it is told to."""

    def __init__(self, address):
        super().__init__(daemon=True)
        self.address, self.outcome = address, None
        self.may_go, self.has_stopped = threading.Semaphore(0), threading.Semaphore(0)

    def run(self):
        self.may_go.acquire()
        try:
            import_into(self.address)
            self.outcome = "stored"
        except Exception as error:
            self.outcome = str(error)
        self.has_stopped.release()

    def step(self):
        self.may_go.release()
        self.has_stopped.acquire()


def in_steps(function):
    def wait_and_call(*arguments):
        if isinstance(importer := threading.current_thread(), Importer):
            importer.has_stopped.release()
            importer.may_go.acquire()
        return function(*arguments)

    return wait_and_call


def test_the_store_is_whole_after_every_step_of_overlapping_imports(address, monkeypatch):
    for name in ("_put", "_read", "_delete", "remove", "keep_only"):
        monkeypatch.setattr(Generation, name, in_steps(getattr(Generation, name)))
    monkeypatch.setattr(os, "replace", in_steps(os.replace))
    monkeypatch.setattr(os, "fsync", lambda _: None)
    import_into(address)
    files = open_store(address).shards[0].read_files()
    monkeypatch.setattr(stored_shard, "_encode", mock.AsyncMock(return_value=files))  # most of the time
    monkeypatch.setattr(
        stored_shard, "_decode", mock.AsyncMock(return_value=open_store(address).shards[0].load())
    )
    rng, endings = random.Random(1), set()
    for _ in range(40):
        importers = [Importer(address) for _ in range(rng.choice([2, 3]))]
        for importer in importers:
            importer.start()
            for _ in range(rng.randrange(10)):  # so that they come to their manifests at about the same time
                importer.step()
        while running := [importer for importer in importers if importer.outcome is None]:
            importer = rng.choice(running)
            for _ in range(rng.choice([1, 1, 2, 20])):
                if importer.outcome is None:
                    importer.step()
                    open_store(address).shards[0].read_files()
        outcomes = [importer.outcome for importer in importers]
        assert all(outcome == "stored" or "another import" in outcome for outcome in outcomes), outcomes
        assert "stored" in outcomes
        endings.add(set(outcomes) == {"stored"})
        assert_one_store_and_nothing_else(address)
    assert endings == {True, False}


def test_an_import_that_halts_before_its_manifest_yields_to_a_later_one(example, tmp_path):
    store = tmp_path / "store"
    halt = {"condition": "str(arguments[1]).endswith('zarr.json')", "status": 1}
    with halted("os.replace", "import", example, store, **halt) as first:
        import_into(str(store))
    assert "another import replaced this store" in first.stderr
    assert_one_store_and_nothing_else(str(store))


@pytest.mark.parametrize("is_committed", [True, False])
def test_a_lost_worker_that_comes_back_changes_nothing(tmp_path, is_committed):
    store = str(tmp_path / "store")
    with contextlib.ExitStack() as later:
        with StoreWriter(store) as writer:
            worker = later.enter_context(
                late_worker(FIXTURES / "store-3-tags", writer.destination.generation)
            )
            if is_committed:
                write_and_commit(writer)
        before = files_of(store)
    assert "cannot see the store that is being made" in worker.stderr
    assert (files_of(store), os.path.exists(store)) == (before, is_committed)


def test_a_shard_that_was_written_twice_is_kept_once(address):
    with StoreWriter(address) as writer:
        writer.destination.write(0, open_store(str(FIXTURES / "store-3-tags")).shards[0].load())
        write_and_commit(writer)
    assert_one_store_and_nothing_else(address)


def test_shards_stay_while_a_manifest_that_names_them_may_arrive(tmp_path, monkeypatch):
    address, put, delayed = f"memory://{tmp_path.name}/store", Generation._put, []

    def time_out(generation, path, content):
        if path == "zarr.json":
            delayed.append((generation, path, content))
            raise TimeoutError
        put(generation, path, content)

    with monkeypatch.context() as patch, pytest.raises(dqtree.InputError, match="stopped answering"):  # noqa: PT012
        patch.setattr(Generation, "_put", time_out)
        import_into(address)
    import_into(address)
    put(*delayed[0])
    assert dqtree.info(address, verify=True).genes == 3


def test_a_reader_says_that_its_store_was_replaced(address):
    import_into(address)
    [shard] = open_store(address).shards
    import_into(address)
    with pytest.raises(dqtree.InputError, match="the store was replaced while it was being read"):
        shard.load()
