"""Write files so that each appears whole or not at all."""

import contextlib
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path

from dqtree.base.errors import InputError, cause_of
from dqtree.storage.text.sources import Location

STANDARD_OUTPUT = "-"


def check_writable(location: Location) -> None:
    """Fail now, and not after the search."""
    path = os.path.realpath(location)
    folder = os.path.dirname(path)
    if location == STANDARD_OUTPUT or _is_device(location):
        return
    if os.path.isdir(path):
        raise InputError(f"{location}: cannot write: it is a folder")
    if not os.path.isdir(folder):
        raise InputError(f"{location}: cannot write: its folder does not exist")
    if not os.access(folder, os.W_OK) or (os.path.exists(path) and not os.access(path, os.W_OK)):
        raise InputError(f"{location}: cannot write: permission denied")


def write_files(contents: Mapping[str, bytes | Iterable[bytes]]) -> None:
    """What is for standard output comes last, once the files are in place."""
    pieces = {
        path: [content] if isinstance(content, bytes) else content for path, content in contents.items()
    }
    printed = pieces.pop(STANDARD_OUTPUT, [])
    with drafts() as draft_of:
        for location, content in pieces.items():
            with draft_of(location).open("ab") as file:
                file.writelines(content)
    if STANDARD_OUTPUT in contents:
        _print(printed)


def _print(pieces: Iterable[bytes]) -> None:
    sys.stdout.flush()
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.buffer.writelines(pieces)
    else:  # a notebook's takes only text
        sys.stdout.writelines(piece.decode(errors="replace") for piece in pieces)
    sys.stdout.flush()


@contextlib.contextmanager
def drafts() -> Iterator[Callable[[str], Path]]:
    """Gives a function that says where to make a file or folder. All take their places only at the end."""
    homes: dict[str, Path] = {}  # for each location, a hidden folder beside it
    location = ""

    def draft_of(wanted: str) -> Path:
        nonlocal location
        if _is_device(location := wanted):
            return Path(location)
        target = Path(location).resolve()
        homes[location] = target.with_name(_draft_name(target, secrets.token_hex(8)))
        homes[location].mkdir()
        return homes[location] / "new"

    try:
        yield draft_of
        for location, home in homes.items():
            _finish(home / "new", Path(location))
        for location, home in homes.items():
            if (path := Path(location).resolve()).is_dir():  # a folder cannot be replaced in one step
                path.rename(home / "old")
            (home / "new").replace(path)
    except OSError as error:
        raise InputError(f"{location}: cannot write: {cause_of(error)}") from None
    finally:
        for location, home in homes.items():
            if (home / "old").exists() and not os.path.exists(location):
                (home / "old").rename(Path(location).resolve())
            shutil.rmtree(home, ignore_errors=True)


def remove_drafts(path: Path) -> None:
    """Those that killed runs left of this file. The caller must be its only writer."""
    target = path.resolve()
    for home in target.parent.glob(_draft_name(target, "*")):
        shutil.rmtree(home, ignore_errors=True)


def _draft_name(target: Path, token: str) -> str:
    """The target's own name may be too long to add to."""
    return f".dqtree-{zlib.crc32(os.fsencode(target.name)):08x}-{token}.part"


def _finish(draft: Path, target: Path) -> None:
    if draft.is_file():
        with draft.open("ab") as file:
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)


def _is_device(location: Location) -> bool:
    """Pipes and names such as /dev/stdout must be written to, never replaced."""
    if os.path.abspath(location).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/")):
        return True
    return os.path.exists(location) and not os.path.isfile(location) and not os.path.isdir(location)
