"""Everything that goes to standard error: a progress bar on a terminal, plain lines in a log."""

import logging
import shutil
import sys
import time
from typing import Any, Self

_SECONDS_BETWEEN_LINES = 5


class Console(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._started = self._last_line = time.perf_counter()
        self._bar: Any = None

    def __enter__(self) -> Self:
        log = logging.getLogger("dqtree")
        log.addHandler(self)
        log.setLevel(logging.INFO)
        return self

    def __exit__(self, *error: object) -> None:
        logging.getLogger("dqtree").removeHandler(self)
        self._close_bar()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def say(self, line: str) -> None:
        self._close_bar()
        print(f"dqtree: {line}", file=sys.stderr, flush=True)

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if not hasattr(record, "progress"):
            self.say(f"warning: {message}" if record.levelno >= logging.WARNING else message)
        elif sys.stderr.isatty():
            self._show(message, *record.progress)
        elif time.perf_counter() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = time.perf_counter()
            self.say(f"{message} ({self.elapsed:.0f} s)")

    def _show(self, message: str, done: int, total: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            size, layout = shutil.get_terminal_size(), "{desc:38} |{bar:24}| {elapsed}"
            self._bar = tqdm(
                total=1, leave=False, ncols=size.columns - 1, nrows=size.lines, bar_format=layout
            )
        self._bar.n, self._bar.total = done, total or 1
        self._bar.set_description_str(message)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
