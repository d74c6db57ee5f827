"""Local paths and fsspec addresses such as s3://bucket/key."""

import contextlib
import os
import re
from collections.abc import Iterator
from typing import Any

from dqtree.base.errors import DqtreeError, InputError, cause_of

_PROTOCOL = re.compile(r"[a-z][a-z0-9+]*(://|::)", re.IGNORECASE)
# A password may hold a raw "/", "?" or "@". In host:80/file?user=a@b, what looks like one is a query.
_USER_AND_PASSWORD = re.compile(
    r"(?<=://)(?:[^/@\s:\[]*:(?!\d+(?:/[^@\s]*)?\?)[^@\s]*@)?(?:[^/?\s]*@)?",
)
_QUERY = re.compile(r"(://[^?\s]*)\?\S*?(?=:\s|\s|$)")


def is_remote(address: str) -> bool:
    return bool(_PROTOCOL.match(address))


def redacted(text: str) -> str:
    """The text without the passwords and signed queries of the addresses in it."""
    return _QUERY.sub(r"\1", _USER_AND_PASSWORD.sub("", text))


def absolute(address: str) -> str:
    return address.rstrip("/") if is_remote(address) else os.path.abspath(address)


def filesystem(address: str) -> tuple[Any, str]:
    """The fsspec file system of an address, and the path within it."""
    import fsspec

    if not is_remote(address):
        return fsspec.filesystem("file", auto_mkdir=True), os.path.abspath(address)
    if address.startswith("s3://") and redacted(address) != address:
        raise InputError(f"{redacted(address)}: give S3 credentials in the environment, not in the address")
    try:
        system, path = fsspec.core.url_to_fs(address, use_listings_cache=False)
    except (ImportError, ValueError) as error:
        hint = "install dqtree with its s3 extra" if address.startswith("s3://") else str(error)
        raise InputError(redacted(f"{address}: cannot open this kind of address: {hint}")) from None
    return system, path.rstrip("/")


@contextlib.contextmanager
def naming_faults(address: str, action: str = "") -> Iterator[None]:
    """Turn any error into ours: fsspec's back ends, codecs and decompressors share no base class."""
    try:
        yield
    except (DqtreeError, MemoryError):
        raise
    except Exception as error:
        is_bucket = "NoSuchBucket" in str(error.__cause__)  # s3fs reports it as a missing file
        parts = address, action, "no such bucket" if is_bucket else cause_of(error)
        raise InputError(redacted(": ".join(filter(None, parts)))) from None
