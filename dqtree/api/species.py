"""The species of a run, their individuals, and the look-up of the names that users type."""

import difflib
import os
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dqtree.storage.arrays import Ints
from dqtree.storage.errors import InputError, counted, excerpt, some_of
from dqtree.storage.sources import Location, file_source
from dqtree.storage.species_map import read_species_map
from dqtree.storage.text import decode, read_chunks


@dataclass(frozen=True)
class Species:
    names: tuple[str, ...]  # sorted; a species' number is its place here
    individuals: list[str]  # the leaves of the gene trees, sorted
    of_individual: Ints

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def number_of(self, name: str, place: str) -> int:
        if name in self.numbers:
            return self.numbers[name]
        if name in self.individuals:
            species = self.names[self.of_individual[self.individuals.index(name)]]
            raise InputError(
                f"{place}: {excerpt(name)} is an individual; name its species, {excerpt(species)}"
            )
        by_spelling = {_spelling(known): known for known in self.names}
        [closest] = difflib.get_close_matches(_spelling(name), by_spelling, n=1, cutoff=0)
        raise InputError(
            f"{place}: {excerpt(name)} is not among the taxa; the closest is {excerpt(by_spelling[closest])}"
        )

    def numbers_of(self, names: str | Sequence[str], place: str) -> list[int]:
        """Of a list, of names between commas, or of a file with a name on each line."""
        if isinstance(names, str) and names not in self.numbers and os.path.isfile(names):
            place, lines = names, decode(b"".join(read_chunks(file_source(names))))[0].splitlines()
            names = [name for line in lines for name in self._listed(line)]
        return list(dict.fromkeys(self.number_of(name, place) for name in self._listed(names)))

    def outgroup(self, names: str | Sequence[str]) -> list[int]:
        numbers = self.numbers_of(names, "--outgroup")
        if len(numbers) in (0, len(self.names)):
            raise InputError("--outgroup must name some of the taxa, and not all")
        return numbers

    def _listed(self, names: str | Sequence[str]) -> Iterator[str]:
        """Split at commas, except those within a known name."""
        if not isinstance(names, str):
            yield from names
            return
        parts = names.split(",")
        while parts:
            known = (n for n in range(len(parts), 1, -1) if ",".join(parts[:n]).strip() in self.numbers)
            count = next(known, 1)
            if name := ",".join(parts[:count]).strip():
                yield name
            del parts[:count]


def find_species(
    leaves: set[str], mapping: Location | Mapping[str, str] | None, warnings: list[str]
) -> Species:
    individuals, species_of = sorted(leaves), dict[str, str]()
    if isinstance(mapping, Mapping):
        species_of = {name: str(species) for name, species in mapping.items() if name in leaves}
        if strangers := [str(name) for name in mapping if name not in leaves]:
            warnings.append(
                f"the map has {counted(len(strangers), 'name')} in no gene tree: {some_of(strangers)}"
            )
    elif mapping is not None:
        species_of = read_species_map(mapping, leaves, warnings)
    unmapped = [name for name in individuals if name not in species_of]
    if mapping is not None and unmapped:
        warnings.append(
            f"{counted(len(unmapped), 'name')} not in the map, kept as species: {some_of(unmapped)}"
        )
    names = tuple(sorted({*species_of.values(), *unmapped}))
    warnings += _look_alikes(names)
    number_of = {name: number for number, name in enumerate(names)}
    return Species(
        names, individuals, np.array([number_of[species_of.get(name, name)] for name in individuals])
    )


def _spelling(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def _look_alikes(names: Sequence[str]) -> Iterator[str]:
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(_spelling(name), []).append(name)
    if alike := [" and ".join(map(excerpt, group)) for group in groups.values() if len(group) > 1]:
        more = f"; {len(alike) - 5:,} more" if len(alike) > 5 else ""
        yield (
            "names that differ only in case, or in space against underscore, count as different taxa: "
            f"{'; '.join(alike[:5])}{more}"
        )
