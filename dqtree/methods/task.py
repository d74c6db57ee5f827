"""What every method is given."""

import logging
import random
from collections.abc import Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from dqtree.methods.genes import GeneSet
from dqtree.storage.arrays import Floats
from dqtree.storage.checkpoint import Checkpoint
from dqtree.trees.tree import Tree

is_quiet = ContextVar("is_quiet", default=False)  # for a search within a larger job


@dataclass(frozen=True)
class Task:
    genes: GeneSet  # labelled by species
    seed: int
    effort: float = 1.0
    constraint: Tree | None = None
    guides: Sequence[Tree] = ()
    checkpoint: Checkpoint = field(default_factory=Checkpoint)
    exact: bool = False
    recursive: float | None = None
    warnings: list[str] = field(default_factory=list)  # for the method to add to

    def rng(self, *step: object) -> random.Random:
        """Each step has its own generator, so that a resumed run draws the same numbers."""
        return random.Random("/".join(map(str, (self.seed, *step))))


class Estimate(NamedTuple):
    """What a method returns if it finds more than a topology."""

    tree: Tree
    lengths: dict[int, float] | None = None  # above each inner clade, seen from the root if there is one
    root_side: int | None = None
    distances: Floats | None = None


def show_progress(message: str, done: int = 0, total: int = 0) -> None:
    if not is_quiet.get():
        logging.getLogger("dqtree").info("%s", message, extra={"progress": (done, total)})
