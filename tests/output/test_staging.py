"""Outputs are checked first, appear together, and a failure at the end loses neither them nor the tree."""

import os
import re
from pathlib import Path

import pytest
from command import run
from paths import EXAMPLE
from trees import splits

import dqtree
from dqtree.runs import questions
from dqtree.storage.store.atomic import write_files

OLD = dict.fromkeys(["tree.nwk", "votes.tsv", "genes.tsv"], "old")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("out", "temporary"):
        (tmp_path / name).mkdir()
    for name, text in OLD.items():
        (tmp_path / "out" / name).write_text(text)
    monkeypatch.setenv("TMPDIR", str(tmp_path / "temporary"))
    monkeypatch.setattr("tempfile.tempdir", None)
    monkeypatch.chdir(tmp_path / "out")
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


@pytest.mark.linux
def test_a_full_disk_leaves_every_output_and_saves_the_tree(folder):
    files = "-o", "tree.nwk", "--gene-votes", "votes.tsv", "--gene-table", "genes.tsv", "--html", "new.html"
    message = run("infer", EXAMPLE, *files, "--report", "/dev/full", status=1).stderr
    assert contents(folder) == OLD
    expected, saved = dqtree.infer(EXAMPLE), Path(re.search(r"saved as (.*)", message)[1])
    assert saved.read_text() == f"{expected.newick}\n"
    assert expected.newick in message
    assert dqtree.load_result(saved.with_name("report.json")) == expected


@pytest.mark.linux
def test_so_does_a_full_standard_output(folder):
    with open("/dev/full", "w") as full, pytest.MonkeyPatch.context() as patch:
        patch.setattr("sys.stdout", full)
        with pytest.raises(dqtree.InputError, match="standard output: cannot write"):
            write_files({"tree.nwk": b"new", "new.tsv": b"new", "-": b"tree"})
        os.dup2(os.open(os.devnull, os.O_WRONLY), full.fileno())
    assert contents(folder) == OLD


def test_a_rename_that_fails_takes_the_earlier_ones_back(folder, monkeypatch):
    replace = Path.replace

    def failing(draft, target):
        if (draft.name, Path(target).name) == ("new", "genes.tsv"):
            raise OSError(5, "Input/output error")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(dqtree.InputError, match=r"genes\.tsv: cannot write"):
        write_files(dict.fromkeys(["tree.nwk", "new.tsv", "genes.tsv", "votes.tsv"], b"new"))
    assert contents(folder) == OLD


def test_a_failure_after_the_search_saves_the_bare_tree(folder, monkeypatch):
    expected = dqtree.infer(EXAMPLE)

    def out_of_memory(*_):
        raise MemoryError

    monkeypatch.setattr(questions, "assess", out_of_memory)
    with pytest.raises(MemoryError) as caught:
        dqtree.infer(EXAMPLE, gene_votes="votes.tsv")
    saved = Path(re.search(r"saved as (.*)", caught.value.__notes__[0])[1])
    assert splits(saved.read_text()) == splits(expected.newick)
    assert contents(folder) == OLD


def test_what_cannot_be_written_is_refused_before_the_work(folder):
    two = "((Cat,Dog),Cow,Rat); ((Cat,Cow),Dog,Rat);"
    assert "for one tree" in run("score", "absent.nwk", "--tree", two, "--html", "p.html", status=1).stderr
    options = "--method", "qdc", "--distances", "d.phy", "--verbose"
    message = run("infer", "(('a b',c),(d,e));", *options, status=1).stderr
    assert "PHYLIP cannot hold" in message
    assert "counting" not in message
    (folder / "genes.tsv").write_text("a A")
    genes = dqtree.read("((a,b),(c,d));", map="genes.tsv")
    with genes, pytest.raises(dqtree.InputError, match="would overwrite an input"):
        genes.infer(gene_votes="genes.tsv")
