"""Compiled kernels on disk, each in one file that says what it was compiled from, and for which CPU.

numba's own cache keeps an index apart from the code, so two nodes that share a folder can pair one's key
with the other's code. It also misses an edit to any file but the kernel's own.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import re
import secrets
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_IMPORT = re.compile(rb"^from ([\w.]+) import", re.MULTILINE)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba still chooses the folder, and turns code into bytes and back."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._cache_file = _KernelFiles(Path(self.cache_path), name, _digest_of_sources(function.__module__))

    def load_overload(self, signature: Any, context: Any) -> Any:
        """numba would first import all that it can compile, which takes long and is not needed."""
        return self._load_overload(signature, context)


class _KernelFiles:
    """A file holds a digest of its key and its code together, and then the code."""

    def __init__(self, folder: Path, kernel: str, sources: str) -> None:
        self._folder, self._kernel, self._sources = folder, kernel, sources

    def load(self, key: object) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        seal, code = content[:32], content[32:]
        return pickle.loads(code) if seal == self._seal(key, code) else None

    def save(self, key: object, compiled: object) -> None:
        code, draft = dumps(compiled), self._folder / f"{secrets.token_hex(8)}.part"
        with contextlib.suppress(OSError):  # a full disk only costs the next run its time
            try:
                draft.write_bytes(self._seal(key, code) + code)
                os.replace(draft, self._path(key))
            finally:
                draft.unlink(missing_ok=True)
            for path in self._folder.glob(f"{self._kernel}.*.kernel"):
                if self._sources not in path.name:
                    path.unlink()

    def _identity(self, key: object) -> bytes:
        """numba's key has the argument types, the CPU and its features."""
        return repr((self._kernel, self._sources, key, numba.__version__, sys.version_info[:2])).encode()

    def _seal(self, key: object, code: bytes) -> bytes:
        return hashlib.sha256(self._identity(key) + code).digest()

    def _path(self, key: object) -> Path:
        variant = hashlib.sha256(self._identity(key)).hexdigest()[:16]
        return self._folder / f"{self._kernel}.{self._sources}.{variant}.kernel"


@functools.cache
def _digest_of_sources(module: str) -> str:
    """Of a module and all that it imports from its own package: helpers and constants are compiled in."""
    source, package = Path(sys.modules[module].__file__ or "").read_bytes(), module.partition(".")[0]
    imported = (name.decode() for name in _IMPORT.findall(source))
    digests = [_digest_of_sources(name) for name in imported if name.startswith(f"{package}.")]
    return hashlib.sha256(source + "".join(digests).encode()).hexdigest()[:16]
