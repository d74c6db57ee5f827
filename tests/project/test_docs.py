"""The manual is true: its examples run, and it names every flag and public name."""

import argparse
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
from dqtree.base.run_warnings import ADVICE
from dqtree.cli.main import build_parser

EXAMPLE = re.compile(r"(?ms)^```(sh|python)\n(.*?)^```")
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if EXAMPLE.search(page.read_text())
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.posix
def test_examples_run(page, tmp_path):
    for folder in ("examples", "deploy"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, code in EXAMPLE.findall(page.read_text()):
        command = ["bash", "-ec", code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, (code, done.stderr)
        assert "warning" not in done.stderr


def test_the_notebook_runs_on_a_dask_client(monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "examples" / "dask.ipynb", 4)
    nbclient.execute(notebook, cwd=ROOT / "examples", timeout=200)
    assert "<iframe" in notebook.cells[2].outputs[-1].data["text/html"]


def test_the_reference_names_every_flag_and_public_name():
    reference = (ROOT / "docs" / "reference.md").read_text()
    [commands] = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        assert f"dqtree {name}" in reference
        assert parser.format_help().startswith(f"usage: dqtree {name}")
        for action in parser._actions[1:]:
            assert action.help
            assert not action.option_strings or any(
                re.search(rf"[` ]{flag}[` ]", reference) for flag in action.option_strings
            )
    for name in set(dqtree.__all__) - {"__version__"}:
        assert f"`{name}" in reference
        assert getattr(dqtree, name).__name__ == name


def test_the_reference_has_the_declared_options_and_warnings():
    writer = runpy.run_path(ROOT / ".ci" / "write_reference.py")
    assert writer["PAGE"].read_text() == writer["current_text"](), "run make reference"


def test_every_warning_has_a_listed_code():
    source = "".join(
        path.read_text() for top in ("dqtree", "scheduler", "storage") for path in (ROOT / top).rglob("*.py")
    )
    assert set(re.findall(r'RunWarning\(\s*"([\w-]+)"', source)) == ADVICE.keys() - {"earlier-release"}
    assert source.count("log.warning(") == 1
