"""Where a run's work is done, and the engine that does it there."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from dqtree.base.errors import InputError
from dqtree.scheduler.cache import CACHE_SHARE
from dqtree.scheduler.engine import Engine, slots_of
from dqtree.scheduler.machine import usable_cores, usable_memory
from dqtree.scheduler.threads import ThreadEngine
from dqtree.storage.dataset import Dataset

if TYPE_CHECKING:
    import distributed

Client: TypeAlias = "distributed.Client"

_HELD_BYTES = 2**27  # a smaller input never pays for a scratch store, nor for importing zarr


@dataclass(frozen=True)
class Hardware:
    version: str
    timeout: float
    threads: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    client: "Client | None" = None
    memory_limit: int | None = None

    @property
    def uses_dask(self) -> bool:
        return not (self.workers is None and self.scheduler is None and self.client is None)

    @property
    def reading_threads(self) -> int:
        return self.threads or min(self.workers or usable_cores(), usable_cores())

    @property
    def held_bytes(self) -> int:
        """How much of the parsed text this process may keep. A coordinator keeps none."""
        return 0 if self.uses_dask else min(_HELD_BYTES, (self.memory_limit or 4 * _HELD_BYTES) // 4)

    @contextlib.contextmanager
    def connect(self) -> Iterator["Client | None"]:
        if not self.uses_dask:
            yield None
            return
        import distributed

        from dqtree.scheduler import connect

        if self.client is not None:
            if not isinstance(self.client, distributed.Client) or self.client.asynchronous:
                raise InputError("client must be a synchronous dask.distributed.Client")
            yield self.client
        elif self.scheduler is not None:
            with connect.remote_cluster(self.scheduler, self.timeout) as client:
                yield client
        else:
            with connect.local_cluster(self.workers or 1, usable_memory()) as client:
                yield client

    def engine(self, dataset: Dataset, client: "Client | None") -> contextlib.AbstractContextManager[Engine]:
        if client is None:
            budget = self.memory_limit or int(CACHE_SHARE * usable_memory())
            return ThreadEngine(slots_of(dataset.shards), self.threads or usable_cores(), budget)
        from dqtree.scheduler.cluster import ClusterEngine

        return ClusterEngine(
            slots_of(dataset.shards), client, self.version, self.timeout, self.memory_limit or 0
        )
