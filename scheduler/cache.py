"""Keep prepared shards in memory between steps, within a budget."""

import threading
from typing import Any, NamedTuple

from dqtree.scheduler.engine import Slot, View

CACHE_SHARE = 0.5  # of the memory, by default; dask starts to pause a worker at 0.8


class Step(NamedTuple):
    run: str
    number: int
    budget: int  # bytes of prepared shards that one process may keep


class ShardCache:
    """Every step reads all its shards in turn, so evicting the oldest would never give a hit.

    Instead, what fits stays and the rest is read again; only shards that the current step has no
    use for make room.
    """

    def __init__(self) -> None:
        self._used = 0
        self._entries: dict[tuple[str, str, int], tuple[Any, Step, object]] = {}
        self._lock = threading.Lock()

    def get(self, view: View, slot: Slot, step: Step) -> Any:
        key = (step.run, view.key, slot.number)
        with self._lock:
            if key in self._entries:
                prepared, _, version = self._entries.pop(key)
                if version == view.version:
                    self._entries[key] = prepared, step, version
                    return prepared
                self._used -= prepared.nbytes
        prepared = view.prepare(slot.shard.load(), slot.first_gene)
        with self._lock:
            if key not in self._entries and self._make_room(prepared.nbytes, view, step):
                self._entries[key] = prepared, step, view.version
                self._used += prepared.nbytes
        return prepared

    def release(self, run: str) -> None:
        with self._lock:
            for key in [key for key in self._entries if key[0] == run]:
                self._used -= self._entries.pop(key)[0].nbytes

    def _make_room(self, size: int, view: View, step: Step) -> bool:
        if self._used + size > step.budget:
            for key, (prepared, last_use, _) in list(self._entries.items()):
                if key[:2] != (step.run, view.key) or last_use.number < step.number - 1:
                    del self._entries[key]
                    self._used -= prepared.nbytes
                    if self._used + size <= step.budget:
                        break
        return self._used + size <= step.budget
