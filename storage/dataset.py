"""A description of all the gene trees of a run: where the shards are, and what they carry."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from dqtree.base.errors import InputError
from dqtree.storage.documents import fingerprint
from dqtree.storage.shard import Shard
from dqtree.storage.survey import Survey


class ShardRef(Protocol):
    @property
    def genes(self) -> int: ...
    @property
    def leaves(self) -> int: ...
    @property
    def digest(self) -> str: ...
    def load(self) -> Shard: ...


@dataclass(frozen=True)
class HeldShard:
    """A shard of a small input, which never goes to disk."""

    shard: Shard

    @property
    def genes(self) -> int:
        return self.shard.genes

    @property
    def leaves(self) -> int:
        return self.shard.leaves

    @cached_property
    def digest(self) -> str:
        return self.shard.digest()

    def load(self) -> Shard:
        return self.shard


@dataclass
class Dataset:
    shards: list[ShardRef] = field(default_factory=list)
    names: set[str] = field(default_factory=set)
    survey: Survey = field(default_factory=Survey)
    first_source: str = ""  # for messages
    support_field: int = 0  # 0: the last
    warnings: list[str] = field(default_factory=list)  # from reading the text
    most_names: int | None = None

    def extend(self, shards: Sequence[ShardRef], names: Sequence[str], survey: Survey) -> None:
        self.shards += shards
        self.names.update(names)
        self.survey += survey
        if self.most_names and len(self.names) > self.most_names:
            raise InputError(
                f"{self.first_source}: the trees hold more than the limit of {self.most_names:,} different "
                "names; if the leaves are gene ids, name their species with --map or --species-pattern"
            )

    @property
    def digest(self) -> str:
        return fingerprint([shard.digest for shard in self.shards])
