"""Fetch public data sets by manifest.toml, and check every file. This needs only Python.

Where GitHub cannot be reached, DQTREE_DATA_MIRROR may name another address, or a file:// folder, that has
each file at REPOSITORY/COMMIT/PATH.
"""

import argparse
import functools
import hashlib
import http.client
import os
import sys
import tomllib
import urllib.parse
import urllib.request
from pathlib import Path
from typing import Any

MANIFEST = Path(__file__).with_name("manifest.toml")
DEFAULT_FOLDER = Path("data")
_GITHUB = "https://raw.githubusercontent.com"
_SILENT_SECONDS = 60


class FetchError(Exception):
    """A file cannot be had, or is not the one that the manifest describes."""


@functools.cache
def data_sets() -> dict[str, dict[str, Any]]:
    """Return the manifest's entries by name."""
    return tomllib.loads(MANIFEST.read_text(encoding="utf-8"))


def fetch(name: str, folder: Path) -> Path:
    """Return the subfolder that holds a data set, after downloading the files that it lacks."""
    entry, home = data_sets()[name], folder / name
    server = os.environ.get("DQTREE_DATA_MIRROR", _GITHUB).rstrip("/")
    for file, source in entry["files"].items():
        if not (path := home / file).exists():
            address = f"{server}/{entry['repository']}/{entry['commit']}/{urllib.parse.quote(source['path'])}"
            print(f"fetching {path}", file=sys.stderr)
            _download(address, source["sha256"], path)
        elif hashlib.sha256(path.read_bytes()).hexdigest() != source["sha256"]:
            raise FetchError(f"{path}: this is not the published file; move it away to fetch it again")
    return home


def _download(address: str, checksum: str, path: Path) -> None:
    try:
        with urllib.request.urlopen(address, timeout=_SILENT_SECONDS) as answer:
            content = answer.read()
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise FetchError(f"{address}: {getattr(error, 'reason', error)}") from None
    if hashlib.sha256(content).hexdigest() != checksum:
        raise FetchError(f"{address}: its checksum is not that of the manifest")
    path.parent.mkdir(parents=True, exist_ok=True)
    (draft := path.with_name(f".{path.name}.{os.getpid()}")).write_bytes(content)
    draft.replace(path)


def main() -> None:
    listing = "\n".join(f"  {name:14} {entry['about']}" for name, entry in data_sets().items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"data sets:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="+", choices=data_sets(), metavar="SET")
    parser.add_argument("--data", type=Path, default=DEFAULT_FOLDER, help="where they go (default: data)")
    given = parser.parse_args()
    for name in given.names:
        try:
            print(f"{fetch(name, given.data)}: {data_sets()[name]['about']}")
        except (FetchError, OSError) as error:
            sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
