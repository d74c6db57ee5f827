"""Read the files in a tar or zip archive, without unpacking it."""

import functools
import io
import itertools
import tarfile
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

from dqtree.storage.spool import Extent, Spool
from dqtree.storage.text.decoding import read_bytes
from dqtree.storage.text.sources import TextSource

_HELD_BYTES = 2**26


def archive_members(source: TextSource) -> Iterator[tuple[str, int, Callable[[], bytes]]]:
    """Each file's path, its size, and a function that gives its bytes."""
    chunks = read_bytes(source)
    head = next(chunks)
    stream = io.BufferedReader(_Stream(itertools.chain([head], chunks)))
    return _zip_members(source, stream) if head.startswith(b"PK") else _tar_members(stream)


def _zip_members(source: TextSource, stream: IO[bytes]) -> Iterator[tuple[str, int, Callable[[], bytes]]]:
    is_at_hand = source.modified and zipfile.is_zipfile(source.address or "")
    archive = zipfile.ZipFile((source.address or "") if is_at_hand else io.BytesIO(stream.read()))
    for entry in archive.infolist():
        if not entry.is_dir():
            yield entry.filename, entry.file_size, functools.partial(archive.read, entry)


def _tar_members(stream: IO[bytes]) -> Iterator[tuple[str, int, Callable[[], bytes]]]:
    """A compressed tar can only be read from its start, and genes are wanted in the order of their names."""
    spool, parts = Spool(memory_bytes=_HELD_BYTES), dict[str, list[bytes | Extent]]()
    with tarfile.open(fileobj=stream, mode="r|") as tar:
        for member in tar:
            if member.islnk():
                parts[member.name] = parts[member.linkname]
            elif member.isfile() and (file := tar.extractfile(member)):
                parts[member.name] = list(map(spool.keep, iter(functools.partial(file.read, 2**22), b"")))
            else:
                continue
            yield member.name, member.size, functools.partial(_joined, tuple(parts[member.name]))
        if tar.fileobj.tell() <= tar.offset:  # tarfile takes a missing end mark in silence
            raise ValueError("it is cut short")
    while stream.read(2**20):  # the compression's checksum comes last
        pass


def _joined(parts: tuple[bytes | Extent, ...]) -> bytes:
    return b"".join(part[:] for part in parts)


class _Stream(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks, self._rest = filter(None, chunks), memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size
