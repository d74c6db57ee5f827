"""Decompress and decode a source, and say so when it is not the kind of file that we read."""

import codecs
import itertools
import re
from collections.abc import Callable, Iterator
from typing import IO, Any

from dqtree.base.errors import InputError
from dqtree.storage.addresses import naming_faults
from dqtree.storage.text.sources import TextSource

CHUNK_BYTES = 4 * 2**20
_COMPRESSED_STEP = 2**14  # small, as one step may inflate a thousandfold

_LATIN_1 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_CONTROL_CODE = re.compile("[\x00-\x1f\x7f-\x9f]")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_FORMATS = (
    (rb"%PDF", "a PDF document"),
    (rb"\{\\rtf", "rich text (RTF); save it as plain text"),
    (rb"(?s).*[\x00-\x08\x0e-\x19\x1c-\x1f]", "a binary file"),
)


class ArchiveFound(InputError):
    """The error for an archive where one file of text was expected."""


def read_bytes(source: TextSource, size: int | None = None) -> Iterator[bytes]:
    """Yield the source's content in pieces of about this size, decompressed. There is at least one."""
    size = size or CHUNK_BYTES
    with naming_faults(source.name), source.open() as stream:
        yield from _decompressed(_full_reads(stream, size), size)


def _full_reads(stream: IO[bytes], size: int) -> Iterator[bytes]:
    """Yield a stream in pieces of the full size, but for the last.

    A download gives only what has arrived, which may be too little to tell the format.
    """
    while chunk := stream.read(size):
        while len(chunk) < size and (more := stream.read(size - len(chunk))):
            chunk += more
        yield chunk


def is_plain(head: bytes) -> bool:
    """Return whether `read_chunks` gives a file that starts so byte for byte."""
    return not (_decompressor_for(head) or _wide_encoding(head) or head.startswith(codecs.BOM_UTF8))


def read_chunks(source: TextSource, size: int | None = None) -> Iterator[bytes]:
    """Yield the source's text in pieces. UTF-16 and UTF-32 become UTF-8; other bytes pass unchanged."""
    with naming_faults(source.name):
        chunks = _transcoded(read_bytes(source, size))
        head = next(chunks, b"").removeprefix(codecs.BOM_UTF8)
        check_is_text(source.name, head)
        yield head
        yield from chunks


def read_lines(source: TextSource) -> list[str]:
    """Return the lines of a small file."""
    return decode(b"".join(read_chunks(source)))[0].splitlines()


def check_is_text(name: str, head: bytes) -> None:
    """Raise InputError if a file starts as an archive, a document or a binary file does."""
    if re.match(rb"(?s)PK\x03\x04|.{257}ustar", head):
        raise ArchiveFound(
            f"{name}: this is an archive or an office document; name an archive of gene trees "
            ".zip or .tar, and save a document as plain text"
        )
    for pattern, kind in _OTHER_FORMATS:
        if re.match(pattern, head[:1024]):
            raise InputError(f"{name}: this is {kind}")


def decode(raw: bytes) -> tuple[str, bool]:
    """Return text from UTF-8, and whether some bytes were not that and were read as Windows' Latin-1."""
    try:
        return raw.decode(), False
    except UnicodeDecodeError:
        return raw.decode(errors="surrogateescape").translate(_LATIN_1), True


def has_control_codes(name: str) -> bool:
    return bool(_CONTROL_CODE.search(name))


def _decompressor_for(head: bytes) -> Callable[[], Any] | None:
    if head.startswith(b"\x1f\x8b"):
        import zlib

        return lambda: zlib.decompressobj(wbits=31)
    if re.match(rb"BZh[1-9]", head):
        import bz2

        return bz2.BZ2Decompressor
    if head.startswith(b"\xfd7zXZ\x00"):
        import lzma

        return lzma.LZMADecompressor
    if re.match(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18", head):
        import zstandard

        return lambda: zstandard.ZstdDecompressor().decompressobj()
    return None


def _decompressed(chunks: Iterator[bytes], size: int) -> Iterator[bytes]:
    head = next(chunks, b"")
    chunks = itertools.chain([head], chunks)
    new_decompressor = _decompressor_for(head)
    if new_decompressor is None:
        yield from chunks
        return
    # One decompressor per member, as `cat a.gz b.gz` is a valid file. Its `eof` tells a file that
    # was cut short, which zstandard's stream reader accepts in silence.
    decompressor, text = new_decompressor(), bytearray()
    for chunk in chunks:
        for start in range(0, len(chunk), _COMPRESSED_STEP):
            data = chunk[start : start + _COMPRESSED_STEP]
            while data:
                if decompressor.eof:
                    if not (data := data.lstrip(b"\0")):
                        break
                    decompressor = new_decompressor()
                try:
                    text += decompressor.decompress(data)
                except Exception as error:
                    raise ValueError(f"the compressed data is damaged ({error})") from None
                data = decompressor.unused_data if decompressor.eof else b""
            if len(text) >= size:
                yield bytes(text)
                text.clear()
    if not decompressor.eof:
        raise ValueError("the compressed data is cut short")
    yield bytes(text)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if re.match(rb"([\t-\r -~]\x00){4}", head):
        return "utf-16-le"
    if re.match(rb"(\x00[\t-\r -~]){4}", head):
        return "utf-16-be"
    return None


def _transcoded(chunks: Iterator[bytes]) -> Iterator[bytes]:
    head = next(chunks, b"")
    chunks = itertools.chain([head], chunks)
    if encoding := _wide_encoding(head):
        return (text.encode() for text in codecs.iterdecode(chunks, encoding))
    return chunks
