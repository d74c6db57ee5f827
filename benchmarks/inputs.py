"""What the tables are measured on and beside: published genes, simulated ones, and other programs."""

import functools
import itertools
import re
import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from benchmarks.fetch import fetch
from benchmarks.simulators.noisy_genes import noisy_genes

Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Inputs:
    data: Path  # for the published sets
    work: Path  # for simulated genes, and all that is written on the way
    programs: dict[str, list[str]]  # the commands of those that are present
    processes: int | None = None

    def __getitem__(self, name: str) -> Path:
        """Return the genes of a published set, or simulated ones such as `sim 200x1000`."""
        if not (shape := re.fullmatch(r"sim (\d+)x(\d+)", name)):
            return fetch(name, self.data) / "genes.nwk"
        if not (path := self.work / f"s{shape[1]}x{shape[2]}.nwk").exists():
            species, genes = noisy_genes(int(shape[1]), int(shape[2]))
            write_whole(path.with_suffix(".true.nwk"), [species + "\n"])
            write_whole(path, (f"{gene}\n" for gene in tqdm(genes, name, int(shape[2]), leave=False)))
        return path

    def known_tree(self, name: str) -> Path:
        """Return the true tree of simulated genes, or the published one."""
        genes = self[name]
        return genes.with_suffix(".true.nwk") if name.startswith("sim") else genes.with_name("published.nwk")

    def first_genes(self, name: str, count: int) -> Path:
        with self[name].open() as genes:
            return write_whole(self._derived(name, f"first{count}"), itertools.islice(genes, count))

    def rooted(self, name: str) -> Path:
        """Return simulated genes, each rooted above the last of its three subtrees, where it was made."""
        lines = []
        for line in self[name].read_text().splitlines():
            depths = itertools.accumulate((mark == "(") - (mark == ")") for mark in line)
            last = max(at for at, depth in enumerate(depths) if depth == 1 and line[at] == ",")
            lines.append(f"({line[:last]}){line[last:]}\n")
        return write_whole(self._derived(name, "rooted"), lines)

    def copies(self, name: str, count: int) -> Path:
        if count == 1:
            return self[name]
        return write_whole(self._derived(name, f"times{count}"), [self[name].read_text()] * count)

    def has(self, program: str) -> bool:
        """Return whether a program is present, and say so if it is not."""
        if program not in self.programs:
            _say_once(f"skipped what needs --{program}")
        return program in self.programs

    def each(
        self, title: str, function: Callable[..., Answer], jobs: Iterable[tuple[Any, ...]]
    ) -> list[Answer]:
        """Return a function's answer to each tuple of arguments, from several processes."""
        with ProcessPoolExecutor(self.processes) as pool:
            futures = [pool.submit(function, *job) for job in jobs]
            try:
                return [future.result() for future in tqdm(futures, title, leave=False, mininterval=2)]
            finally:
                pool.shutdown(cancel_futures=True)

    def _derived(self, name: str, how: str) -> Path:
        return self.work / f"{name.replace(' ', '-')}.{how}.nwk"


def write_whole(path: Path, parts: Iterable[str]) -> Path:
    """Write a file so that an interrupted run leaves no part of it, and return its path."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with (draft := path.with_name(f".{path.name}")).open("w") as file:
        file.writelines(parts)
    return draft.replace(path)


@functools.cache
def _say_once(message: str) -> None:
    print(message, file=sys.stderr)
