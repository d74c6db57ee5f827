"""`dqtree wastral` and `dqtree astral` take those programs' flags, and write as they do."""

import json
import math
import os
import re

import pytest
from command import run

import dqtree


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


@pytest.mark.parametrize("flags", ["--treeweights w.txt", "-w 2", "--proportion 0.1"])
def test_wastral_refuses_other_flags_by_name(example, flags):
    assert flags.split()[0] in run("wastral", "-i", example, *flags.split(), status=2).stderr.splitlines()[-1]


def test_astral_flags(example, tmp_path):
    result = dqtree.infer(example, method="astral3", outgroup="Platypus", yule_rate=2)
    weakest = min(result.branches, key=lambda branch: branch.q[0])
    assert weakest.length < min(branch.length for branch in dqtree.infer(example, weighting="none").branches)
    labels = {1: f"){100 * weakest.q[0]:.4g}:", 3: ")1:", 4: "'[pp1=1;pp2=", 8: f"'[q1={weakest.q[0]:.7g};"}
    labels |= {10: f"){weakest.polytomy_p:.7g}:", 2: ";f1="}
    for level, label in labels.items():
        assert (
            label
            in run("astral", "-i", example, "-t", level, "-c", 2, "--outgroup", "Platypus", "-s", 3).stdout
        )
    species = example.with_name("species.nwk")
    assert not re.search(r"\d", run("astral", "-i", example, "-t", 0, "-x", "-e", species).stdout)
    scored = run("astral", "-i", example, "-q", species, "-o", tmp_path / "tree", "--report", "-")
    assert json.loads(scored.stdout)["score"] == result.score
    assert "-k" in run("astral", "-i", example, "-k", "completed", status=2).stderr


@pytest.mark.parametrize(
    ("line", "advice"),
    [("wastral -w 2", "--replicates"), ("astral -t 16", "wastral -u 3"), ("astral --polylimit=3", "-e")],
)
def test_a_refusal_names_our_way(example, line, advice):
    assert advice in run(*line.split(), "-i", example, status=2).stderr


def test_wastral_writes_its_table_of_frequencies(example, tmp_path):
    done = run("wastral", "-u", 3, "-v", 1, "-l", 1, example, cwd=tmp_path)
    result = dqtree.infer(example, annotate="full", yule_rate=1)
    assert (done.stdout.strip(), done.stderr) == (result.newick, "")
    rows = [line.split("\t") for line in (tmp_path / "freqQuad.csv").read_text().splitlines()]
    assert len(rows) == 3 * len(result.branches)
    branch, (a, b, c, d) = result.branches[0], (",".join(group) for group in result.branches[0].groups)
    assert rows[1][:3] == ["N1", "t2", f"{{{a}}}|{{{c}}}#{{{b}}}|{{{d}}}"]
    assert list(map(float, rows[1][3:])) == pytest.approx(
        [branch.pp[1], branch.f[1], sum(branch.f)], rel=1e-6
    )


def test_astral_writes_every_value_in_its_own_order(example, tmp_path):
    (tmp_path / "map").write_text("Rodent:Mouse,Rat")
    flags = [
        "-t",
        2,
        "-a",
        tmp_path / "map",
        "-T",
        1,
        "--outgroup",
        "Platypus",
        "--report",
        tmp_path / "report",
    ]
    written = run("astral", "-i", example, *flags).stdout
    values = dict(pair.split("=") for pair in re.search(r"\(Cat,Dog\)'\[(.*?)\]", written)[1].split(";"))
    assert " ".join(values) == "q1 q2 q3 f1 f2 f3 pp1 pp2 pp3 QC EN"
    assert [values[key] for key in ("f1", "QC", "EN")] == ["168", "16", "200"]  # as ASTRAL 5.7.8 has them
    assert run("show", tmp_path / "report").stdout == written


@pytest.mark.parametrize(("genes", "is_tested"), [(15, False), (16, True)])
def test_the_polytomy_test_needs_more_than_five_genes_for_each_topology(genes, is_tested):
    assert (
        ")NA:" not in run("astral", "-i", "-", "-t", 10, input="((a,b),c,d);" * genes).stdout
    ) == is_tested


def test_without_a_prior_lengths_are_those_of_maximum_likelihood():
    genes = "(((a,b),c),d,e);" * 6 + "(((a,c),b),d,e);" * 4
    done = run("astral", "-i", "-", "-c", 0, input=genes)
    lengths = sorted(map(float, re.findall(r":([\d.]+)", done.stdout)))
    assert lengths == pytest.approx([-math.log(1.5 * 0.4), -math.log(1.5 / 11)])
    assert "no gene contradicts 1 of the branches" in done.stderr
    assert ")1:" in done.stdout


def test_extra_trees_may_name_individuals(example):
    extra = example.with_name("species.nwk")
    done = run("astral", "-i", example, "-a", example.with_name("map.csv"), "-e", extra, "-f", extra)
    assert "unknown name" not in done.stderr
    assert "Rodent" in done.stdout
