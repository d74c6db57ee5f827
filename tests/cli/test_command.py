import contextlib
import json
import os
import subprocess
import sys

import pytest
from command import DQTREE, run

import dqtree
from dqtree.methods.catalogue import METHODS


def test_the_tree_goes_to_standard_output_and_the_rest_to_standard_error(example, tmp_path):
    done = run("infer", "-", "--report", tmp_path / "report.json", input="A title\n" + example.read_text())
    assert done.stdout == dqtree.infer(example).newick + "\n"
    assert "12 taxa, 200 genes, method wastral, weighting hybrid, supports from 0 to 100" in done.stderr
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["taxa"], report["genes"], report["version"]) == (12, 200, dqtree.__version__)
    assert report["score"] == dqtree.infer(example).score
    assert report["arguments"] == {"genes": ["-"], "method": "wastral"}
    assert report["seconds"].keys() >= {"read", "search", "support"}
    [warning] = report["warnings"]
    assert warning in done.stderr


@pytest.mark.posix
def test_a_terminal_gets_a_progress_bar(example):
    screen, terminal = os.openpty()
    with subprocess.Popen([*DQTREE, "infer", example], stdout=subprocess.DEVNULL, stderr=terminal):
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):  # how a terminal ends
            while piece := os.read(screen, 4096):
                shown += piece
    os.close(screen)
    assert b"\rsearch: round 1 " in shown


def test_help_loads_nothing_heavy():
    code = "import sys, dqtree.cli.main as m; m.build_parser(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert not {"numpy", "numba", "zarr", "dask"} & set(loaded)


def test_a_failure_leaves_old_outputs_alone(example, tmp_path):
    tree, bad = tmp_path / "tree.nwk", tmp_path / "bad.nwk"
    tree.write_text("old")
    bad.write_text("((a,b),c")
    assert "bad.nwk: tree 1" in run("infer", bad, "-o", tree, status=1).stderr
    assert "absent.nwk: no such file" in run("infer", tmp_path / "absent.nwk", "-o", tree, status=1).stderr
    assert (
        "does not exist" in run("infer", example, "-o", tree, "--report", tmp_path / "no/r", status=1).stderr
    )
    if sys.platform == "linux":
        assert "No space" in run("infer", example, "-o", tree, "--table", "/dev/full", status=1).stderr
    assert "overwrite an input" in run("infer", tree, "-o", tree, status=1).stderr
    assert tree.read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == ["bad.nwk", "tree.nwk"]


def test_files_may_stand_anywhere_among_the_flags(example, tmp_path):
    done = run("infer", example, "--seed", 2, example, "-o", os.devnull, example)
    assert "600 genes" in done.stderr
    (tmp_path / "-odd.nwk").write_text(example.read_text())
    assert "200 genes" in run("infer", "--seed", 2, "--", "-odd.nwk", cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("infer genes --outgrop Cat", "--outgrop; did you mean --outgroup?"),
        ("infer genes --collapse_below=3", "did you mean --collapse-below?"),
        ("score genes --tre species", "did you mean --tree?"),
        ("infer genes --method astral", "did you mean astral3 or astral-pro?"),
        ("infer -i genes", "name the gene trees without a flag"),
        ("infr genes", "did you mean infer?"),
        ("infer genes --memory-limit much", "--memory-limit: must be a size"),
    ],
)
def test_a_typo_gets_one_line_with_a_suggestion(line, advice):
    [message] = run(*line.split(), status=2).stderr.splitlines()
    assert advice in message


def test_quiet_keeps_the_warnings_and_verbose_adds_the_stages(example):
    assert run("--quiet", "infer", example).stderr == ""
    [warning] = run("infer", "-", "--quiet", input="A title\n" + example.read_text()).stderr.splitlines()
    assert "warning" in warning
    assert "no such file" in run("infer", "absent", "--quiet", status=1).stderr
    told = run("infer", example, "--verbose").stderr
    assert all(words in told for words in ("search: round 1 ", "support took", "200 genes"))


def test_a_name_that_promises_nexus_gets_a_warning(example, tmp_path):
    tree = tmp_path / "tree.nex"
    assert "gets Newick; for NEXUS, add --format nexus" in run("infer", example, "-o", tree).stderr
    assert tree.read_text().startswith("(")
    assert "warning" not in run("infer", example, "-o", tree, "--format", "nexus").stderr


def test_quartets_go_to_any_kind_of_table(example, tmp_path):
    printed = [run("quartets", example, "-o", name, cwd=tmp_path).stdout for name in ("-", "q.tsv", "q.csv")]
    assert sorted(os.listdir(tmp_path)) == ["q.csv", "q.tsv"]
    assert (
        printed[0] == (tmp_path / "q.tsv").read_text() == (tmp_path / "q.csv").read_text().replace(",", "\t")
    )
    assert printed[0].count("\n") == 1 + 495


def test_the_help_has_a_line_for_each_method():
    lines = run("infer", "--help").stdout.partition("methods:\n")[2].splitlines()
    assert [line.split()[0] for line in lines] == list(METHODS)


def test_an_interrupt_that_python_drops_comes_again():
    code = (
        "import signal, time\nfrom dqtree.cli.signals import StopSignals\nstop = StopSignals()\n"
        "class Finaliser:\n    def __del__(self): signal.raise_signal(signal.SIGTERM)\n"
        "try:\n    Finaliser()\n    time.sleep(30)\n"
        "except KeyboardInterrupt:\n    print(stop.number, flush=True)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr, done.returncode) == ("15\n", "", 143)
