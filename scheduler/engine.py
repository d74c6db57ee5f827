"""The one interface behind which the genes live. A method never learns where they are."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol, TypeVar

from dqtree.storage.dataset import ShardRef
from dqtree.storage.shard import Shard

Value = TypeVar("Value")
Job = TypeVar("Job")
Part = TypeVar("Part")


@dataclass(frozen=True)
class View:
    """How to turn a shard, given the number of its first gene, into what kernels walk.

    Engines keep the outcome, which needs an `nbytes`, under `key`, until that comes with another `version`.
    """

    key: str
    prepare: Callable[[Shard, int], Any]
    version: object = None


class Slot(NamedTuple):
    number: int
    first_gene: int
    shard: ShardRef


def slots_of(shards: Sequence[ShardRef]) -> list[Slot]:
    first_genes = itertools.accumulate((shard.genes for shard in shards), initial=0)
    return [Slot(n, first, shard) for n, (first, shard) in enumerate(zip(first_genes, shards, strict=False))]


class Engine(Protocol):
    """Functions and arguments must pickle. No result depends on the number of threads or workers."""

    traffic: "Traffic"

    def sum(self, view: View, function: Callable[..., Value], *arguments: Any) -> Value:
        """Add up `function(prepared shard, *arguments)` with `+`, in one fixed order."""

    def solve(
        self,
        view: View,
        extract: Callable[[Any, Job], Part],
        solve: Callable[[list[Part], Job], Value],
        jobs: Sequence[Job],
    ) -> list[Value]:
        """Run independent jobs side by side, each on its own extract of every shard."""


@dataclass
class Traffic:
    """What an engine has done so far, for the report."""

    steps: int = 0
    bytes_sent: int = 0
    bytes_received: int = 0
