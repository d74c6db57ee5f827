"""The manual is true: its examples run and print what it shows, and its reference is that of the code."""

import csv
import html
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
from paths import ROOT

import dqtree
from benchmarks.fetch import data_sets
from dqtree.base.run_warnings import ADVICE
from dqtree.cli.main import build_parser

# Code that runs, with the output below it; a table of a file's rows; or a quotation from a file.
CLAIM = re.compile(
    r"(?ms)^```(?P<language>sh|python)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<output>.*?)^```)?"
    r"|^<!-- (?P<kind>rows of|quoted from) (?P<file>\S+) -->\n\n(?P<shown>.*?)\n\n"
)
TUTORIAL = ROOT / "docs" / "tutorial.md"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def is_within(shown, text):
    """Whether all that is shown is in the text, but for spaces, seconds, and what "..." leaves out."""
    pieces = re.split(r"\.\.\.|, [\d.]+ s\n|\n", shown)
    return all("".join(piece.split()) in "".join(text.split()) for piece in pieces)


def check_rows(shown, path):
    def agrees(cell, value):
        is_number = re.fullmatch(r"[\d.]+", cell) and re.fullmatch(r"[\d.e-]+", value)
        return cell == (f"{float(value):.{len(cell.partition('.')[2])}f}" if is_number else value)

    header, _, *rows = (line[2:-2].split(" | ") for line in shown.splitlines())
    with path.open() as file:
        records = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        cells = {name: cell for name, cell in zip(header, row, strict=True) if " " not in name}  # else prose
        assert any(all(agrees(cell, record[name]) for name, cell in cells.items()) for record in records), row


def check_page(page, folder, **variables):
    for name in ("benchmarks", "deploy", "examples"):
        shutil.copytree(ROOT / name, folder / name)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for claim in CLAIM.finditer(page.read_text(encoding="utf-8")):
        if claim["code"]:
            program = ["bash", "-ec"] if claim["language"] == "sh" else [sys.executable, "-c"]
            options = {"cwd": folder, "env": environment | variables, "capture_output": True, "text": True}
            done, output = (
                subprocess.run([*program, claim["code"]], check=False, **options),
                claim["output"] or "",
            )
            assert done.returncode == 0, (claim["code"], done.stderr)
            assert is_within(output, done.stdout + done.stderr), (output, done.stdout, done.stderr)
            assert ("warning" in done.stderr) == ("warning" in output)
        elif claim["kind"] == "rows of":
            check_rows(claim["shown"], folder / claim["file"])
        else:
            text = html.unescape((folder / claim["file"]).read_text())
            assert is_within(claim["shown"].replace("> ", ""), text)


@pytest.mark.posix
@pytest.mark.parametrize(
    "page", [p for p in PAGES if p != TUTORIAL and CLAIM.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples_run_and_print_what_is_shown(page, tmp_path):
    check_page(page, tmp_path)


@pytest.fixture
def mirror(request, tmp_path):
    """The address of the tutorial's data: the one that is set, or else a copy of the published sets."""
    if address := os.environ.get("DQTREE_DATA_MIRROR"):
        return address
    bees, published = data_sets()["bees"], request.getfixturevalue("shared") / "data"
    for name, copy in {"genes.nwk": "bees.nwk", "published.nwk": "bees.published.nwk"}.items():
        path = tmp_path / "mirror" / bees["repository"] / bees["commit"] / bees["files"][name]["path"]
        path.parent.mkdir(parents=True)
        shutil.copy(published / copy, path)
    return (tmp_path / "mirror").as_uri()


@pytest.mark.posix
def test_the_tutorial_runs_and_prints_what_is_shown(mirror, tmp_path):
    check_page(TUTORIAL, tmp_path, DQTREE_DATA_MIRROR=mirror)


def test_the_notebook_runs_on_a_dask_client(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "examples" / "dask.ipynb", 4)
    nbclient.execute(notebook, cwd=ROOT / "examples", timeout=200)
    assert "<iframe" in notebook.cells[2].outputs[-1].data["text/html"]


def test_the_reference_is_that_of_the_code():
    for page, text in runpy.run_path(ROOT / ".ci" / "write_reference.py")["current_pages"]().items():
        assert page.read_text(encoding="utf-8") == text, "run make reference"


def test_the_reference_names_every_flag_and_public_name():
    reference = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.md"))
    for name, parser in build_parser()._actions[-1].choices.items():
        assert f"## dqtree {name}\n" in reference
        assert parser.format_help().startswith(f"usage: dqtree {name}")
        for action in parser._actions[1:]:
            assert action.help
            assert all(re.search(rf"[` ]{flag}[`, ]", reference) for flag in action.option_strings)
    for name in set(dqtree.__all__) - {"__version__"}:
        assert f"## {name}\n" in reference
        assert getattr(dqtree, name).__name__ == name


def test_links_outside_the_site_lead_somewhere():
    """mkdocs checks the others."""
    for page in ROOT.glob("*.md"):
        for file, anchor in re.findall(r"\]\(([^#):]+)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
            assert (ROOT / file).exists(), (page, file)
            if anchor:
                headings = re.findall(r"(?m)^#+ (.+)", (ROOT / file).read_text(encoding="utf-8").lower())
                assert anchor in ["-".join(re.findall(r"[\w-]+", words)) for words in headings], (
                    page,
                    anchor,
                )


def test_every_warning_has_a_listed_code():
    paths = (path for top in ("dqtree", "scheduler", "storage") for path in (ROOT / top).rglob("*.py"))
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    assert set(re.findall(r'RunWarning\(\s*"([\w-]+)"', source)) == ADVICE.keys() - {"earlier-release"}
    assert source.count("log.warning(") == 1
