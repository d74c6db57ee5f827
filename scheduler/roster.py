"""Who is in the cluster: finds live workers, vets new ones, and waits without ever hanging."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from distributed import Client, Future

from dqtree.base.errors import ClusterError, DqtreeError, cause_of
from dqtree.base.progress import log

_POLL_SECONDS = 0.5


class WorkerLost(Exception):
    """A worker of the current step died or went silent, so the step must start again."""


@dataclass
class Member:
    address: str
    folder: str  # new at each start, so it tells a restarted worker from the old one
    threads: int
    is_vetted: bool = False
    unseen_stores: set[str] = field(default_factory=set)
    received: set[int] = field(default_factory=set)


class Roster:
    def __init__(self, client: Client, patience: float) -> None:
        self._client = client
        self._patience = patience
        self._members: dict[str, Member] = {}
        self._heartbeats: dict[str, tuple[float, float]] = {}
        self._refreshed_at = -_POLL_SECONDS

    @property
    def known(self) -> list[Member]:
        return list(self._members.values())

    def live(self) -> list[Member]:
        """The workers to use now. Waits for one if there is none."""
        if time.monotonic() - self._refreshed_at >= _POLL_SECONDS:
            self._refresh()
        if not self._members:
            log.info("waiting up to %g s for a worker", self._patience)
        deadline = time.monotonic() + self._patience
        while not self._members:
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"the cluster has had no workers for {self._patience:g} s; start some with "
                    "`dask worker`, or wait longer with --timeout"
                )
            time.sleep(_POLL_SECONDS / 5)
            self._refresh()
        return self.known

    def submit(self, members: Sequence[Member], task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        addresses = [member.address for member in members]
        with self._talking():
            return self._client.submit(task, *arguments, workers=addresses, pure=False)

    def results(self, futures: Sequence[Future[Any]], members: Sequence[Member]) -> list[Any]:
        """Wait for the futures as long as all these workers stay."""
        loop = self._client.loop.asyncio_loop  # type: ignore[union-attr]
        gathering = asyncio.run_coroutine_threadsafe(self._gather(futures), loop)
        try:
            while True:
                with contextlib.suppress(TimeoutError):
                    error = gathering.exception(_POLL_SECONDS)
                    break
                self._insist_on(members)
        finally:
            for future in futures:  # also ends the gathering, which must not be cancelled
                future.release()
        if error is not None:
            self._insist_on(members)
            raise _explained(error)
        results: list[Any] = gathering.result()
        for result in results:
            if isinstance(result, DqtreeError):
                self._insist_on(members)
                raise result
        return results

    def tell_all(self, task: Callable[..., Any], *arguments: Any) -> None:
        """Run a task on every vetted worker, as far as the cluster still answers."""
        with contextlib.suppress(Exception):
            futures = [self.submit([member], task, *arguments) for member in self.known if member.is_vetted]
            self._client.sync(self._gather, futures, callback_timeout=2)

    async def _gather(self, futures: Sequence[Future[Any]]) -> list[Any]:
        return await self._client.gather(list(futures), direct=False, asynchronous=True)

    def _insist_on(self, members: Sequence[Member]) -> None:
        self._refresh()
        for member in members:
            if self._members.get(member.address) is not member:
                raise WorkerLost(member.address)

    def _refresh(self) -> None:
        with self._talking():
            ask = self._client.scheduler.identity  # type: ignore[union-attr]
            workers = self._client.sync(ask, n_workers=-1, callback_timeout=self._patience)["workers"]
        now = self._refreshed_at = time.monotonic()
        members, heartbeats = {}, {}
        for address, worker in sorted(workers.items()):
            # The scheduler keeps a worker that is cut off for minutes. Only changes of its clock
            # are compared, as ours may differ.
            beat, heard_at = self._heartbeats.get(address, (0.0, now))
            heartbeats[address] = worker["last_seen"], heard_at if worker["last_seen"] == beat else now
            if now - heartbeats[address][1] > self._patience / 2 or worker["status"].startswith("clos"):
                continue
            member = self._members.get(address)
            if member is None or member.folder != worker["local_directory"]:
                member = Member(address, worker["local_directory"], worker["nthreads"])
            members[address] = member
        self._members, self._heartbeats = members, heartbeats

    @contextlib.contextmanager
    def _talking(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a closed client raises plain Exception, among others
            raise ClusterError(f"lost the connection to the scheduler: {cause_of(error)}") from None


def _explained(error: BaseException) -> BaseException:
    if "deserialization of the task graph" in str(error):
        return ClusterError("the scheduler cannot load dqtree; install the same version there")
    if isinstance(error, MemoryError):
        return ClusterError("a worker ran out of memory; give the workers more, or fewer threads")
    return ClusterError(f"a task failed on the cluster: {type(error).__name__}: {error}")
