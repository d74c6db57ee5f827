"""The processes that compile kernels for this one. Imports nothing heavy, as the command sets them up."""

import subprocess
from collections.abc import Callable


class Helpers:
    def __init__(self) -> None:
        self.start: Callable[[], None] | None = None
        self.processes: dict[subprocess.Popen[bytes], set[str]] = {}  # each with the names of its kernels

    def will_compile(self, kernel: str) -> bool:
        """Asked for a kernel that the cache lacks. The first such question starts them."""
        if start := self.start:
            self.start = None
            start()
            return False
        return any(
            kernel in kernels and process.poll() is None for process, kernels in self.processes.items()
        )

    def stop(self) -> None:
        for process in self.processes:
            process.kill()
            process.wait()
        self.start, self.processes = None, {}


HELPERS = Helpers()
