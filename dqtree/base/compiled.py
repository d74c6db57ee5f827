"""The numba settings of every kernel.

Kernels never allocate: their Python wrappers hand them buffers. That spares reference counting in
the inner loops, and most of the compile time.
"""

import contextlib
import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from dqtree.base.kernel_cache import KernelCache
from dqtree.base.platforms import private_temporary_folder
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
            with contextlib.suppress(RuntimeError, OSError):
                folder = private_temporary_folder("dqtree-kernels")  # cached code gets executed
                numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = folder
                compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inlined(function: Function) -> Function:
    """Compile a helper that only kernels call."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_SETTINGS)(function))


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
