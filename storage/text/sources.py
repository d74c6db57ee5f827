"""A source of text or of shards, and the guard that keeps outputs off the inputs."""

import contextlib
import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from dqtree.base.errors import InputError
from dqtree.storage.addresses import filesystem, is_remote, redacted

Location = str | os.PathLike[str]
Trees = Location | Iterable[Location]

MANIFEST = "zarr.json"
GENERATION = re.compile(r"shards-[0-9a-f]{16}")

_outputs = ContextVar[Mapping[str, str]]("outputs")


@dataclass(frozen=True)
class TextSource:
    name: str  # safe to print
    address: str | None = None  # None: `content` gives the bytes
    content: Callable[[], bytes] = bytes
    size: int = 0  # of the file, where a listing told it

    def open(self) -> AbstractContextManager[IO[bytes]]:
        if self.address is None:
            return io.BytesIO(self.content())
        if self.address == "-":
            return contextlib.nullcontext(sys.stdin.buffer)
        if is_remote(self.address):
            system, path = filesystem(self.address)
            return contextlib.closing(system.open(path, "rb"))
        return open(self.address, "rb")


@dataclass(frozen=True)
class StoreSource:
    address: str


def printable(address: str) -> str:
    return os.fsencode(redacted(address)).decode(errors="replace")


def file_source(location: Location) -> TextSource:
    address = os.fspath(location)
    guard_input(address)
    return TextSource("standard input" if address == "-" else printable(address), address)


@contextlib.contextmanager
def planned_outputs(paths: Mapping[str, str]) -> Iterator[None]:
    """In here, an input that one of these files would replace is refused. The keys are their options."""
    token = _outputs.set({name: p for name, p in paths.items() if os.path.isfile(p) or os.path.isdir(p)})
    try:
        yield
    finally:
        _outputs.reset(token)


def guard_input(address: str) -> None:
    """`address` is a file, or a store with all that is in it."""
    for option, output in _outputs.get({}).items():
        with contextlib.suppress(OSError):
            found = os.fstat(0) if address == "-" else os.stat(address)
            path = Path(output).resolve()
            if any(os.path.samestat(found, holder.stat()) for holder in (path, *path.parents)):
                raise InputError(f"{output}: {option} would overwrite an input")
