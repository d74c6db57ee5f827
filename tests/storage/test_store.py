import json
import os
import shutil
import subprocess

import pytest
import zarr
from command import DQTREE, limited, run, wait_until
from paths import FIXTURES

import dqtree


@pytest.fixture
def store(noisy_genes, tmp_path):
    dqtree.import_genes(noisy_genes, tmp_path / "store")
    return tmp_path / "store"


def test_a_store_gives_what_its_text_gives(noisy_genes, store, tmp_path):
    from_store, from_text = dqtree.infer(store), dqtree.infer(noisy_genes)
    assert from_store == from_text
    assert (
        from_store.report()["input_digest"] == from_text.report()["input_digest"] == dqtree.info(store).digest
    )
    assert "genes         1200" in run("info", store, "--verify").stdout
    assert "weighting     hybrid" in run("info", store, "--full").stdout
    both = dqtree.import_genes([store, noisy_genes], tmp_path / "both")
    assert both.genes == dqtree.infer([noisy_genes, store]).genes == 2400


def test_a_store_is_plain_zarr(store):
    [(_, generation)] = zarr.open_group(store, mode="r").groups()
    assert sum(len(shard["offsets"][:]) - 1 for _, shard in generation.groups()) == 1200


@pytest.mark.parametrize("name", ["store-1", "store-2", "store-3", "store-4"])
def test_a_store_of_every_format_opens_whole(name):
    info = dqtree.info(FIXTURES / name, verify=True)
    assert (info.genes, info.taxa) == (3, ("a", "b", "c", "d", "e f", "ø"))
    assert dqtree.infer(FIXTURES / name) == dqtree.infer(FIXTURES / "genes.nwk")


def test_abayes_is_found_in_a_store_of_format_1():
    assert dqtree.infer(FIXTURES / "store-1-abayes").support_range == (0.333, 1)


def test_a_newer_format_asks_for_an_upgrade(store):
    manifest = json.loads((store / "zarr.json").read_text())
    manifest["attributes"]["version"] = 99
    (store / "zarr.json").write_text(json.dumps(manifest))
    with pytest.raises(dqtree.InputError, match=r"version 99.*upgrade"):
        dqtree.info(store)


def test_a_flipped_bit_in_any_file_is_found(tmp_path):
    store = shutil.copytree(FIXTURES / "store-1", tmp_path / "store")
    files = [store / "zarr.json", *(path for path in store.glob("*/000000/**/*") if path.is_file())]
    assert len(files) == 12
    for path in files:
        intact = path.read_bytes()
        at = intact.index(b'"genes": 3') + 9 if path == files[0] else len(intact) // 2
        path.write_bytes(intact[:at] + bytes([intact[at] ^ 1]) + intact[at + 1 :])
        with pytest.raises(dqtree.InputError, match="damaged"):
            dqtree.infer(store)
        path.write_bytes(intact)


def test_verify_names_every_damaged_shard(store):
    next(store.glob("*/000001-*/lengths/0")).unlink()
    next(store.glob("*/000003-*/supports/0")).write_bytes(b"")
    run("info", store)
    message = run("info", store, "--verify", status=1).stderr
    assert "shard 1 is damaged" in message
    assert "shard 3 is damaged" in message


def test_the_support_field_is_chosen_at_import(tmp_path):
    dqtree.import_genes("((a,b)10/90,c,d);", tmp_path / "store", support_field=1)
    assert dqtree.infer(tmp_path / "store").score == pytest.approx(0.1)
    with pytest.raises(dqtree.InputError, match="keeps support field 1"):
        dqtree.infer(tmp_path / "store", support_field=2)


def test_an_import_never_overwrites_other_things(example, tmp_path):
    (tmp_path / "b.nwk").write_text("mine")
    for target in (tmp_path / "b.nwk", tmp_path):
        with pytest.raises(dqtree.InputError, match="is not a dqtree store"):
            dqtree.import_genes(example, target)
    assert (tmp_path / "b.nwk").read_text() == "mine"


@pytest.mark.parametrize("fault", ["killed", pytest.param("no space", marks=pytest.mark.posix), "bad tree"])
def test_a_failed_import_leaves_no_store_and_harms_none(noisy_genes, example, tmp_path, fault):
    old, new = tmp_path / "old", tmp_path / "new"
    before = dqtree.import_genes(example, old)
    for store in (old, new):
        if fault == "killed":
            with subprocess.Popen([*DQTREE, "import", *[noisy_genes] * 200, store]) as process:
                wait_until(lambda: list(store.glob("*/000002-*")))  # noqa: B023
                process.kill()
        elif fault == "no space":
            assert (
                "cannot write"
                in run("import", noisy_genes, store, status=1, **limited("FSIZE", 30_000)).stderr
            )
        else:
            run("import", noisy_genes, "-", store, input="((a,b)", status=1)
    assert dqtree.info(old, verify=True) == before
    assert new.exists() == (fault == "killed")
    with pytest.raises(dqtree.InputError, match="never finished" if new.exists() else "no such"):
        dqtree.infer(new)
    for store in (old, new):
        assert dqtree.import_genes(noisy_genes, store).genes == 1200
        assert len(os.listdir(store)) == 2


@pytest.mark.parametrize("name", ["genes[1].zarr", pytest.param("a*b?", marks=pytest.mark.posix)])
def test_a_stores_name_is_no_pattern(example, tmp_path, name):
    for neighbour in ("genes1.zarr", "axbx"):
        dqtree.import_genes("((a,b),c,d);", tmp_path / neighbour)
    for _ in range(2):
        dqtree.import_genes(example, (tmp_path / name).as_uri())
    assert (dqtree.info(tmp_path / name, verify=True).genes, len(os.listdir(tmp_path / name))) == (200, 2)
    assert dqtree.info(tmp_path / "genes1.zarr", verify=True).genes == 1
