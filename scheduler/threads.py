"""The engine for one machine. Kernels release the interpreter lock, so threads use every core."""

import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Self

from dqtree.scheduler import reduction
from dqtree.scheduler.cache import ShardCache, Step
from dqtree.scheduler.engine import Job, Part, Slot, Traffic, Value, View, slots_of
from dqtree.storage.dataset import HeldShard
from dqtree.storage.shard import Shard


class ThreadEngine:
    def __init__(self, slots: list[Slot], threads: int, cache_bytes: int) -> None:
        self.traffic = Traffic()
        self._slots = slots
        self._threads = threads
        self._cache = ShardCache()
        self._cache_bytes = cache_bytes
        self._helpers = ThreadPoolExecutor(max(threads - 1, 1), "dqtree")

    @classmethod
    def holding(cls, shards: Sequence[Shard]) -> Self:
        """One thread, on shards that are at thread."""
        return cls(slots_of([HeldShard(shard) for shard in shards]), 1, sys.maxsize)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._helpers.shutdown(wait=False, cancel_futures=True)

    def sum(self, view: View, function: Callable[..., Value], *arguments: Any) -> Value:
        step, partial, lock = self._next_step(), reduction.Partial(), threading.Lock()

        def add(number: int) -> None:
            value = function(self._cache.get(view, self._slots[number], step), *arguments)
            with lock:
                reduction.add(partial, number, value)

        self._share_out(add, range(len(self._slots))[::-1])  # the small shards fill the gaps at the end
        return reduction.total(partial)

    def solve(
        self,
        view: View,
        extract: Callable[[Any, Job], Part],
        solve: Callable[[list[Part], Job], Value],
        jobs: Sequence[Job],
    ) -> list[Value]:
        step, results = self._next_step(), dict[int, Value]()

        def run(number: int) -> None:
            parts = [extract(self._cache.get(view, slot, step), jobs[number]) for slot in self._slots]
            results[number] = solve(parts, jobs[number])

        self._share_out(run, range(len(jobs)))
        return [results[number] for number in range(len(jobs))]

    def _next_step(self) -> Step:
        self.traffic.steps += 1
        return Step("", self.traffic.steps, self._cache_bytes)

    def _share_out(self, work: Callable[[int], None], numbers: range) -> None:
        """This thread works too, which spares it a wake-up in each of many short steps."""
        waiting = list(reversed(numbers))

        def drain() -> None:
            try:
                while True:
                    try:
                        number = waiting.pop()
                    except IndexError:
                        return
                    work(number)
            finally:
                waiting.clear()  # after an error or an interrupt, the others stop too

        helpers = [self._helpers.submit(drain) for _ in range(min(self._threads, len(numbers)) - 1)]
        drain()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
