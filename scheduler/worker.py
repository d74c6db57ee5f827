"""The tasks that run on dask workers.

Their orders travel as pickled bytes, so that the scheduler neither walks them nor imports kernels.
A fault of the input comes back as a value, as dask would log an exception with its traceback.
"""

import functools
import os
import pickle
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from distributed import get_worker

from dqtree.base.errors import DqtreeError
from dqtree.scheduler import reduction
from dqtree.scheduler.cache import CACHE_SHARE, ShardCache, Step
from dqtree.scheduler.engine import Slot, View
from dqtree.scheduler.machine import usable_memory
from dqtree.storage.addresses import filesystem
from dqtree.storage.store.stored_shard import Files, StoredShard

_cache = ShardCache()


@dataclass(frozen=True)
class Order:
    """What all tasks of a step share."""

    step: Step
    view: View
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


def _returning_faults(task: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(task)
    def guarded(*arguments: Any) -> Any:
        for argument in arguments:
            if isinstance(argument, DqtreeError):
                return argument
        try:
            return task(*arguments)
        except DqtreeError as error:
            return error

    return guarded


@_returning_faults
def sum_shards(pickled_order: bytes, pickled_slots: bytes) -> reduction.Partial:
    order, partial = pickle.loads(pickled_order), reduction.Partial()
    for slot in pickle.loads(pickled_slots):
        reduction.add(partial, slot.number, order.function(_prepared(order, slot), *order.arguments))
    return partial


@_returning_faults
def merge(*partials: reduction.Partial) -> reduction.Partial:
    return reduction.merged(partials)


@_returning_faults
def extract_for_jobs(pickled_order: bytes, pickled_slots: bytes) -> list[list[Any]]:
    order = pickle.loads(pickled_order)
    shards = (_prepared(order, slot) for slot in pickle.loads(pickled_slots))
    return [[order.function(shard, job) for job in order.arguments] for shard in shards]


@_returning_faults
def solve_job(pickled_job: bytes, *extracts: list[list[Any]]) -> Any:
    solve, number, job = pickle.loads(pickled_job)
    return solve([parts[number] for shards in extracts for parts in shards], job)


def unseen_stores(pickled_shards: bytes) -> list[str]:
    """The stores of these shards that this worker cannot reach."""
    return [shard.store for shard in pickle.loads(pickled_shards) if not _can_see(shard)]


@_returning_faults
def receive(run: str, pickled_shard: bytes) -> None:
    shard: StoredShard
    files: Files
    shard, files = pickle.loads(pickled_shard)
    shard.moved_to(_received_folder(run)).write_files(files)


def release(run: str) -> None:
    _cache.release(run)
    shutil.rmtree(_received_folder(run), ignore_errors=True)


def _can_see(shard: StoredShard) -> bool:
    try:
        system, root = filesystem(shard.store)
        return bool(system.exists(f"{root}/{os.path.dirname(shard.path)}"))
    except Exception:  # no credentials, no route, no s3fs: each back end has errors of its own
        return False


def _prepared(order: Order, slot: Slot) -> Any:
    if isinstance(slot.shard, StoredShard) and not slot.shard.store:  # it was sent here
        slot = slot._replace(shard=slot.shard.moved_to(_received_folder(order.step.run)))
    budget = order.step.budget or _default_budget()
    return _cache.get(order.view, slot, order.step._replace(budget=budget))


@functools.cache
def _default_budget() -> int:
    return int(CACHE_SHARE * (get_worker().memory_manager.memory_limit or usable_memory()))


def _received_folder(run: str) -> str:
    return os.path.join(get_worker().local_directory, f"dqtree-{run}")
