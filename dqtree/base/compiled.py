"""The numba settings of every kernel.

Kernels never allocate: their Python wrappers hand them buffers. That spares reference counting in
the inner loops, and most of the compile time.
"""

import contextlib
import functools
import os
import tempfile
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from dqtree.base.kernel_cache import KernelCache
from dqtree.base.progress import log

Function = TypeVar("Function", bound=Callable[..., Any])

_SETTINGS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile an entry point that Python calls, and cache it on disk."""
    compiled = numba.njit(**_SETTINGS)(function)
    if not numba.config.DISABLE_JIT:
        try:
            compiled._cache = KernelCache(function)
        except RuntimeError:  # neither the install nor the home folder is writable
            with contextlib.suppress(RuntimeError, OSError, AttributeError):
                numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = _private_temporary_folder()
                compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper that only kernels call."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_SETTINGS)(function))


def _private_temporary_folder() -> str:
    folder = os.path.join(tempfile.gettempdir(), f"dqtree-kernels-{os.getuid()}")
    os.makedirs(folder, mode=0o700, exist_ok=True)
    status = os.lstat(folder)
    if status.st_uid != os.getuid() or status.st_mode & 0o077:  # cached code gets executed
        raise PermissionError(folder)
    return folder


@functools.cache
def _announce_once() -> None:
    log.info("compiling kernels for this CPU; later runs reuse them")


class _Announcer(event.Listener):  # type: ignore[misc]
    def on_start(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("dqtree."):
            _announce_once()

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
