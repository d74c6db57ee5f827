import shutil
import subprocess
import sys
import zipfile

from paths import ROOT

SOURCES = ("dqtree", "scheduler", "storage")


def test_the_wheel_holds_every_source_file_under_one_name(tmp_path):
    for folder in SOURCES:
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / file, tmp_path)
    sources = {
        str(p.relative_to(tmp_path)) for f in SOURCES for p in (tmp_path / f).rglob("*") if p.is_file()
    }
    build = "from setuptools import build_meta; build_meta.build_wheel('.')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    packed = {
        name for name in zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist() if "dist-info" not in name
    }
    assert packed == {name if name.startswith("dqtree/") else f"dqtree/{name}" for name in sources}
