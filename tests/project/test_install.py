"""The sdist and the wheel hold what they should, and every file that names the version agrees."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile

import pytest
import yaml
from paths import EXAMPLE, ROOT

import dqtree

SOURCES = ("dqtree", "scheduler", "storage")
FOLDERS = (*SOURCES, ".ci", "benchmarks", "deploy", "docs", "examples", "tests")
AT_THE_TOP = {"CHANGELOG.md", "CITATION.cff", "CONTRIBUTING.md", "LICENSE", "MANIFEST.in", "Makefile"}
AT_THE_TOP |= {"README.md", ".dockerignore", "mkdocs.yml", "pyproject.toml", "setup.py"}
PRIVATE = (
    "deploy/certificates/client.key",
    "deploy/s3.env",
    "data/bees/genes.nwk",
    "tests/__pycache__/a.pyc",
)


def files_in(folder):
    return {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}


def built(kind, folder):
    code = f"from setuptools import build_meta; build_meta.build_{kind}('dist')"
    subprocess.run([sys.executable, "-c", code], cwd=folder, check=True, capture_output=True)
    [path] = (folder / "dist").iterdir()
    return path


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """The project's files, and the unpacked sdist of a checkout in which a user has worked."""
    checkout, unpacked = tmp_path_factory.mktemp("checkout"), tmp_path_factory.mktemp("sdist")
    ignored = shutil.ignore_patterns("__pycache__", ".gitignore", "certificates", "data", "s3.env")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, checkout / folder, ignore=ignored)
    for name in AT_THE_TOP:
        shutil.copy(ROOT / name, checkout)
    files = files_in(checkout)
    for name in PRIVATE:
        (checkout / name).parent.mkdir(parents=True, exist_ok=True)
        (checkout / name).touch()
    with tarfile.open(built("sdist", checkout)) as sdist:
        sdist.extractall(unpacked, filter="data")
    return files, unpacked / f"dqtree-{dqtree.__version__}"


def test_the_sdist_holds_the_project_and_nothing_private(project):
    files, sdist = project
    made = {
        name for name in files_in(sdist) if name.startswith(("dqtree.egg-info/", "PKG-INFO", "setup.cfg"))
    }
    assert files_in(sdist) - made == files


def test_the_wheel_of_the_sdist_holds_the_source_and_runs_the_demo(project, tmp_path):
    files, sdist = project
    with zipfile.ZipFile(built("wheel", shutil.copytree(sdist, tmp_path / "sdist"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    sources = {f"dqtree/{name.removeprefix('dqtree/')}" for name in files if name.startswith(SOURCES)}
    assert {name for name in files_in(site) if "dist-info" not in name} == sources
    assert next(site.glob("*.dist-info/licenses/LICENSE")).is_file()
    [(module, function)] = re.findall(
        r"dqtree = (.+):(.+)", next(site.glob("*/entry_points.txt")).read_text()
    )
    code = f"import sys, {module}, dqtree.storage as s; print(s.__file__); sys.exit({module}.{function}())"
    command = [sys.executable, "-c", code, "infer", "sdist/examples/genes.nwk", "--html", "page.html"]
    done = subprocess.check_output(
        command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, text=True
    )
    assert done.splitlines() == [str(site / "dqtree/storage/__init__.py"), dqtree.infer(EXAMPLE).newick]


def test_the_citation_the_changelog_and_the_recipe_have_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == dqtree.__version__
    assert re.search(r"(?m)^## (.+)", (ROOT / "CHANGELOG.md").read_text())[1] == dqtree.__version__
    assert f'set version = "{dqtree.__version__}"' in (ROOT / "deploy/conda/meta.yaml").read_text()


def test_the_recipe_needs_what_the_package_does():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = [
        f"python{project['requires-python']}",
        *project["dependencies"],
        *project["optional-dependencies"]["plot"],
    ]
    recipe = yaml.safe_load(re.sub(r"{[{%].*[%}]}", "", (ROOT / "deploy/conda/meta.yaml").read_text()))
    in_recipe = {need.replace(" ", "").replace("-base", "") for need in recipe["requirements"]["run"]}
    assert in_recipe == {need for need in needs if ";" not in need}
