"""The engine for a dask cluster.

Each step deals the shards out to the live workers, one task per thread. Workers keep what they have
read, so an unchanged cluster reads nothing again, and any worker can take over any shard. A step
that loses a worker starts again.
"""

import bisect
import itertools
import pickle
import secrets
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Self

from distributed import Client, Future

from dqtree.base.errors import ClusterError
from dqtree.base.progress import log
from dqtree.scheduler import reduction, worker
from dqtree.scheduler.cache import Step
from dqtree.scheduler.engine import Job, Part, Slot, Traffic, Value, View
from dqtree.scheduler.roster import Member, Roster, WorkerLost
from dqtree.storage.addresses import redacted
from dqtree.storage.store.stored_shard import StoredShard

FAN_IN = 8  # workers add up their results until this many are left for the coordinator
_ATTEMPTS = 8
_UPLOADS_AT_ONCE = 4


class Share(NamedTuple):
    member: Member
    slots: bytes


class ClusterEngine:
    def __init__(
        self, slots: list[Slot], client: Client, version: str, patience: float, cache_bytes: int = 0
    ) -> None:
        """`cache_bytes` is for each worker; 0 leaves it to their memory limits."""
        self._cache_bytes = cache_bytes
        self.traffic = Traffic()
        self._slots = slots
        self._shards = [slot.shard for slot in slots if isinstance(slot.shard, StoredShard)]
        assert len(self._shards) == len(slots), "workers read stored shards only"
        self._version = version
        self._roster = Roster(client, patience)
        self._run = secrets.token_hex(8)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._roster.tell_all(worker.release, self._run)

    def sum(self, view: View, function: Callable[..., Value], *arguments: Any) -> Value:
        order = self._order(view, function, arguments)

        def submit(shares: list[Share]) -> list[Future[Any]]:
            sums = [(s.member, self._submit([s.member], worker.sum_shards, order, s.slots)) for s in shares]
            while len(sums) > FAN_IN:
                groups = [sums[start : start + FAN_IN] for start in range(0, len(sums), FAN_IN)]
                sums = [(g[0][0], self._submit([g[0][0]], worker.merge, *(f for _, f in g))) for g in groups]
            return [future for _, future in sums]

        return reduction.total(reduction.merged(self._step(submit)))

    def solve(
        self,
        view: View,
        extract: Callable[[Any, Job], Part],
        solve: Callable[[list[Part], Job], Value],
        jobs: Sequence[Job],
    ) -> list[Value]:
        order = self._order(view, extract, tuple(jobs))

        def submit(shares: list[Share]) -> list[Future[Any]]:
            extracts = [self._submit([s.member], worker.extract_for_jobs, order, s.slots) for s in shares]
            members = self._roster.known
            return [
                self._submit(members, worker.solve_job, pickle.dumps((solve, number, job)), *extracts)
                for number, job in enumerate(jobs)
            ]

        return self._step(submit)

    def _order(self, view: View, function: Callable[..., Any], arguments: tuple[Any, ...]) -> bytes:
        self.traffic.steps += 1
        step = Step(self._run, self.traffic.steps, self._cache_bytes)
        return pickle.dumps(worker.Order(step, view, function, arguments))

    def _submit(self, members: list[Member], task: Callable[..., Any], *arguments: Any) -> Future[Any]:
        self.traffic.bytes_sent += sum(len(a) for a in arguments if isinstance(a, bytes))
        return self._roster.submit(members, task, *arguments)

    def _step(self, submit: Callable[[list[Share]], list[Future[Any]]]) -> list[Any]:
        for _ in range(_ATTEMPTS):
            try:
                members = self._roster.live()
                self._vet([member for member in members if not member.is_vetted])
                results = self._roster.results(submit(self._deal(members)), members)
            except WorkerLost as lost:
                log.info("lost the worker %s; repeating the step without it", lost)
            else:
                self.traffic.bytes_received += len(pickle.dumps(results))
                return results
        raise ClusterError(
            f"workers died {_ATTEMPTS} times in one step; they may be short of memory (see their logs)"
        )

    def _vet(self, members: list[Member]) -> None:
        def installed_version() -> str | None:  # local, so that it travels as code
            try:
                return str(__import__("dqtree").__version__)
            except (ImportError, AttributeError):
                return None

        if not members:
            return
        versions = self._roster.results([self._submit([m], installed_version) for m in members], members)
        for member, version in zip(members, versions, strict=True):
            if version != self._version:
                found = f"has dqtree version {version}" if version else "has no dqtree installed"
                raise ClusterError(f"the worker {member.address} {found}; it needs version {self._version}")
        one_of_each = {shard.store: shard for shard in self._shards}
        question = pickle.dumps(list(one_of_each.values()))
        answers = self._roster.results(
            [self._submit([m], worker.unseen_stores, question) for m in members], members
        )
        for member, stores in zip(members, answers, strict=True):
            for store in stores:
                if not one_of_each[store].is_scratch:
                    raise ClusterError(
                        f"the worker {member.address} cannot see the store {redacted(store)}; put it on a "
                        "shared disk or on S3 with the workers' credentials, or give the tree files instead"
                    )
            member.unseen_stores, member.is_vetted = set(stores), True

    def _deal(self, members: list[Member]) -> list[Share]:
        """Runs of neighbouring shards with about equal numbers of leaves, one for each thread."""
        threads = [member for member in members for _ in range(member.threads)]
        ends = list(itertools.accumulate(shard.leaves for shard in self._shards))
        middles = [end - shard.leaves / 2 for end, shard in zip(ends, self._shards, strict=True)]
        cuts = [
            bisect.bisect(middles, ends[-1] * thread / len(threads)) for thread in range(len(threads) + 1)
        ]
        return [
            Share(member, pickle.dumps(self._deliver(member, range(*run))))
            for member, run in zip(threads, itertools.pairwise(cuts), strict=True)
            if run[0] < run[1]
        ]

    def _deliver(self, member: Member, numbers: range) -> list[Slot]:
        """Send a worker the scratch shards that it cannot read itself, a few at a time."""
        unseen = {n for n in numbers if self._shards[n].store in member.unseen_stores}
        due = sorted(unseen - member.received)
        for start in range(0, len(due), _UPLOADS_AT_ONCE):
            batch = [self._shards[n] for n in due[start : start + _UPLOADS_AT_ONCE]]
            uploads = (pickle.dumps((shard, shard.read_files())) for shard in batch)
            self._roster.results(
                [self._submit([member], worker.receive, self._run, p) for p in uploads], [member]
            )
        member.received.update(due)
        return [
            self._slots[n]._replace(shard=self._shards[n].moved_to("")) if n in unseen else self._slots[n]
            for n in numbers
        ]
