"""Read the files in a tar or zip archive, without unpacking it."""

import functools
import io
import itertools
import shutil
import tarfile
import tempfile
import threading
import weakref
import zipfile
from collections.abc import Callable, Iterator
from typing import IO, Any

from dqtree.storage.text.decoding import read_bytes
from dqtree.storage.text.sources import TextSource

_SPOOLED_BYTES = 2**26


def archive_members(source: TextSource) -> Iterator[tuple[str, int, Callable[[], bytes]]]:
    """Each file's path, its size, and a function that gives its bytes."""
    spool, chunks = _Spool(), read_bytes(source)
    if (head := next(chunks)).startswith(b"PK"):
        for chunk in itertools.chain([head], chunks):
            spool.file.write(chunk)
        archive = zipfile.ZipFile(spool.file)
        for entry in archive.infolist():
            if not entry.is_dir():
                yield entry.filename, entry.file_size, functools.partial(spool.unzip, archive, entry)
        return
    # A compressed tar can only be read from its start, and its genes are wanted in the order of their names.
    stream = io.BufferedReader(_Stream(itertools.chain([head], chunks)))
    with tarfile.open(fileobj=stream, mode="r|") as tar:
        places: dict[str, tuple[int, int]] = {}
        for member in tar:
            if member.isfile():
                places[member.name] = spool.file.tell(), member.size
                shutil.copyfileobj(tar.extractfile(member) or io.BytesIO(), spool.file)
            elif member.islnk():
                places[member.name] = places[member.linkname]
            else:
                continue
            yield member.name, places[member.name][1], functools.partial(spool.read, *places[member.name])
        if tar.fileobj.tell() <= tar.offset:  # tarfile takes a missing end mark in silence
            raise ValueError("it is cut short")
    while stream.read(2**20):  # the compression's checksum comes last
        pass


class _Spool:
    """A nameless temporary file, which lasts as long as a member refers to it."""

    def __init__(self) -> None:
        self.file: IO[bytes] = tempfile.SpooledTemporaryFile(_SPOOLED_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self.file.close)

    def read(self, start: int, size: int) -> bytes:
        with self._lock:
            self.file.seek(start)
            return self.file.read(size)

    def unzip(self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
        return archive.read(entry)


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
