"""Run mypy and import-linter on the source as it is installed, with all three folders in one package."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> int:
    tools, config = Path(sys.executable).parent, ROOT / "pyproject.toml"
    with tempfile.TemporaryDirectory() as folder:
        for source, target in {"dqtree": "", "scheduler": "scheduler", "storage": "storage"}.items():
            shutil.copytree(ROOT / source, Path(folder, "dqtree", target), ignore=lambda *_: ["__pycache__"])
        commands = (
            [tools / "mypy", "--config-file", config, "--cache-dir", ROOT / ".mypy_cache", "-p", "dqtree"],
            [tools / "lint-imports", "--config", config, "--no-cache"],
        )
        return max(subprocess.run(command, cwd=folder, check=False).returncode for command in commands)


if __name__ == "__main__":
    sys.exit(main())
