import contextlib
import json
import os
import pty
import subprocess
import sys

import pytest
from command import DQTREE, run

import dqtree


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


def test_a_terminal_gets_a_progress_bar(example):
    screen, terminal = pty.openpty()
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
    assert "No space" in run("infer", example, "-o", tree, "--table", "/dev/full", status=1).stderr
    assert "overwrite an input" in run("infer", tree, "-o", tree, status=1).stderr
    assert tree.read_text() == "old"
    assert sorted(os.listdir(tmp_path)) == ["bad.nwk", "tree.nwk"]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-S -u 2 -t 2 --root Cat --seed 4", {"annotate": "full", "outgroup": "Cat"}),
        ("--mode 2 -x 100 -n 50 -r 8 -s 8", {"weighting": "support", "support_range": (50, 100)}),
        ("--mode 3 -u 0", {"weighting": "length", "annotate": "none"}),
        ("-B", {"support_range": (0.333, 1)}),
    ],
)
def test_wastral_flags_keep_their_meaning(example, flags, options):
    assert run("wastral", *flags.split(), example).stdout.strip() == dqtree.infer(example, **options).newick


def test_wastral_scores_and_places(example, tmp_path):
    wrong = tmp_path / "wrong.nwk"
    wrong.write_text(example.with_name("species.nwk").read_text().replace("Cat", "X").replace("Rat", "Cat"))
    wrong.write_text(wrong.read_text().replace("X", "Rat"))
    report = json.loads(
        run("wastral", "-i", example, "-C", "-c", wrong, "-o", os.devnull, "--report", "-").stdout
    )
    assert report["score"] == pytest.approx(dqtree.score(example, wrong).score)
    wrong.write_text("((Cat,Rat),(Dog,Mouse));")
    placed = run("wastral", "-i", example, "-c", wrong).stdout
    assert placed.strip() == dqtree.infer(example, constraint=wrong).newick


@pytest.mark.parametrize("flags", ["--treeweights w.txt", "-w 2", "-u 3", "--proportion 0.1"])
def test_wastral_refuses_other_flags_by_name(example, flags):
    assert flags.split()[0] in run("wastral", "-i", example, *flags.split(), status=2).stderr.splitlines()[-1]


def test_an_interrupt_that_python_drops_comes_again():
    code = (
        "import signal, time\nfrom dqtree.cli.signals import StopSignals\nstop = StopSignals()\n"
        "class Finaliser:\n    def __del__(self): signal.raise_signal(signal.SIGTERM)\n"
        "try:\n    Finaliser()\n    time.sleep(30)\nexcept KeyboardInterrupt:\n    print(stop.number)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("15\n", "")
