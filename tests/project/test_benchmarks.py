"""A stranger can rerun the manual's tables: data is fetched and checked, and absent peers are skipped."""

import functools
import hashlib
import http.server
import re
import subprocess
import sys
import threading

import pytest
from paths import ROOT

import dqtree
from benchmarks import fetch, pages, summaries
from benchmarks.accuracy.differences import paired
from benchmarks.simulators.networks import network
from benchmarks.simulators.noisy_genes import noisy_genes

CONTENT = b"((a,b),(c,d));\n"


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The file of a manifest of one data set, on a server of the test's own."""
    files = {"genes.nwk": {"path": "a b/genes.tre", "sha256": hashlib.sha256(CONTENT).hexdigest()}}
    monkeypatch.setattr(
        fetch, "data_sets", lambda: {"one": {"repository": "o/r", "commit": "c", "files": files}}
    )
    (path := tmp_path / "server/o/r/c/a b/genes.tre").parent.mkdir(parents=True)
    path.write_bytes(CONTENT)
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path / "server")
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("DQTREE_DATA_MIRROR", f"http://127.0.0.1:{server.server_port}")
        yield path
        server.shutdown()


def test_a_file_is_fetched_once_and_a_changed_copy_is_refused_and_kept(served, tmp_path):
    copy = fetch.fetch("one", tmp_path / "data") / "genes.nwk"
    assert copy.read_bytes() == CONTENT
    served.unlink()
    assert list(fetch.fetch("one", tmp_path / "data").iterdir()) == [copy]
    copy.write_text("mine")
    with pytest.raises(fetch.FetchError, match="not the published file"):
        fetch.fetch("one", tmp_path / "data")
    assert copy.read_text() == "mine"


@pytest.mark.parametrize(("content", "cause"), [(CONTENT[:-3], "its checksum"), (None, "File not found")])
def test_a_wrong_or_absent_file_leaves_nothing(served, tmp_path, content, cause):
    served.write_bytes(content) if content else served.unlink()
    with pytest.raises(fetch.FetchError, match=f"genes.tre: {cause}"):
        fetch.fetch("one", tmp_path / "data")
    assert not (tmp_path / "data").exists()


def test_the_manifest_pins_every_file():
    for entry in fetch.data_sets().values():
        assert re.fullmatch(r"[\w.-]+/[\w.-]+ [0-9a-f]{40}", f"{entry['repository']} {entry['commit']}")
        assert all(re.fullmatch("[0-9a-f]{64}", file["sha256"]) for file in entry["files"].values())


@pytest.mark.linux
def test_every_table_of_figures_has_its_command():
    from benchmarks.__main__ import TABLES

    for page, tables in TABLES.items():
        assert list(pages.marked_parts(page)) == list(tables)
        assert all(f"`{name}`" in page.read_text() for name in tables)


def test_the_headlines_are_those_of_the_tables():
    expected = {"speed": summaries.speed_headline(), "accuracy": summaries.accuracy_headline()}
    assert pages.marked_parts(pages.README) == expected


@pytest.mark.linux
def test_a_table_comes_out_as_printed_and_absent_peers_are_skipped(tmp_path):
    command = [sys.executable, "-m", "benchmarks", "lengths", "peers", "--wastral", tmp_path / "absent"]
    folders = ["--work", tmp_path, "--data", tmp_path]
    done = subprocess.run([*command, *folders], cwd=ROOT, capture_output=True, text=True, check=True)
    assert pages.marked_parts(pages.ACCURACY)["lengths"] in done.stdout
    assert "--wastral: there is no program" in done.stderr
    assert "skipped what needs --tree-qmc" in done.stderr


def test_replicates_of_one_draw_count_as_one_value():
    difference = paired("aabb", [5, 5, 1, 1], [2, 4, 1, 1])  # the draws differ by 4 and 0
    assert (str(difference), difference.as_percent_of(8)) == ("+4 ± 4", "+50.0 ± 50.0")


def test_simulated_genes_show_their_species_tree_and_their_pulse():
    species, genes = noisy_genes(8, 2000)
    assert dqtree.compare(species, dqtree.infer(list(genes))).robinson_foulds == 0
    true = network(10, 2000, 1, seed=1)
    assert dqtree.compare(true.blobs(), dqtree.flow(true.genes).blobs).robinson_foulds == 0
