"""The species of a run: which leaves belong to each, the names that users type, and names that look alike."""

import difflib
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from dqtree.base.argument_types import Names
from dqtree.base.errors import InputError, counted, excerpt, flag, some_of
from dqtree.base.limits import MAX_SPECIES
from dqtree.base.progress import log
from dqtree.base.run_warnings import RunWarning, Warnings
from dqtree.kernels.cut import DROPPED
from dqtree.options import Options
from dqtree.storage.dataset import Dataset
from dqtree.storage.maps.species_map import read_species_map
from dqtree.storage.text.decoding import read_lines
from dqtree.storage.text.sources import file_source

_SEPARATORS = re.compile(r"""[\s_.,;:'"-]+""")
# MAFFT marks a sequence that it reversed with _R_, and HybPiper numbers paralogs .main, .0, .1 and so on.
_PIPELINE_MARKS = re.compile(r"^(?:_R_)+|\.(?:main|\d{1,2})$")
_SURE_MARK = re.compile(r"^_R_|\.main$")
_COPY_NUMBER = re.compile(r"(?i)(?:__|#|[_.-](?:copy|paralog|allele)[_-]?)\d{1,3}$")
_LISTED = 5


@dataclass(frozen=True)
class Species:
    """The species of a run, and the one to which each leaf name belongs."""

    names: tuple[str, ...]  # sorted; a species' number is its place here
    of_leaf: dict[str, int]  # for every name in the gene trees; DROPPED if it is excluded
    excluded: frozenset[str] = frozenset()

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def number_of(self, name: str, place: str) -> int:
        """Return a species' number, or raise an InputError that starts with `place` and says why not."""
        if name in self.numbers:
            return self.numbers[name]
        if name in self.excluded:
            raise InputError(f"{place}: {excerpt(name)} is left out by {flag('exclude')}")
        if name in self.of_leaf:
            species = self.names[self.of_leaf[name]]
            raise InputError(
                f"{place}: {excerpt(name)} is an individual; name its species, {excerpt(species)}"
            )
        raise _unknown(name, self.names, place)

    def numbers_of(self, names: Names, place: str) -> list[int]:
        """Return the numbers of the species in a list, a text with commas or a file, each once."""
        place, listed = _read_names(names, self.numbers, place)
        return list(dict.fromkeys(self.number_of(name, place) for name in listed))

    def names_in(self, names: Names) -> list[str]:
        """Return the names in a list, a text with commas or a file, whether they are known or not."""
        return _read_names(names, self.numbers, "")[1]

    def only(self, kept: Sequence[int]) -> "Species":
        """Return these species, in ascending order, as if all others had been excluded."""
        new = {old: number for number, old in enumerate(kept)}
        of_leaf = {leaf: new.get(old, DROPPED) for leaf, old in self.of_leaf.items()}
        others = {name for old, name in enumerate(self.names) if old not in new}
        return Species(tuple(self.names[old] for old in kept), of_leaf, self.excluded | others)

    def outgroup(self, names: Names) -> list[int]:
        """Return the numbers of the outgroup's species, which must be some of them and not all."""
        numbers = self.numbers_of(names, flag("outgroup"))
        if len(numbers) in (0, len(self.names)):
            raise InputError(f"{flag('outgroup')} must name some of the taxa, and not all")
        return numbers


def find_species(dataset: Dataset, options: Options, warnings: Warnings) -> Species:
    """Return the species of the leaves, by the map and the pattern or else their tags, and the exclusions."""
    leaves, source = dataset.names, dataset.first_source
    mapping, pattern = options.get("map"), options.get("species_pattern")
    species_of = {} if mapping is None else read_species_map(mapping, leaves, warnings)
    if pattern is not None:
        species_of |= _by_pattern(pattern, leaves - species_of.keys(), is_alone=mapping is None)
    if mapping is None and pattern is None:
        species_of = _by_tags(dataset, warnings)
    unmapped = sorted(leaves - species_of.keys())
    species_of.update(zip(unmapped, unmapped, strict=True))
    all_species = set(species_of.values())
    excluded = _excluded(options.get("exclude"), species_of, all_species)
    if (unmapped := [name for name in unmapped if name not in excluded]) and (mapping is not None or pattern):
        cause = "not in the map" if pattern is None else f"that {flag('species_pattern')} does not match"
        warnings.append(
            RunWarning(
                "names-not-mapped",
                f"{counted(len(unmapped), 'name')} {cause}, kept as species: {some_of(unmapped)}",
                names=unmapped,
            )
        )
    names = tuple(sorted({species for leaf, species in species_of.items() if leaf not in excluded}))
    if not 4 <= len(names) <= MAX_SPECIES:
        raise _wrong_count(names, len(leaves), len(all_species), options, source)
    warnings += look_alikes(names)
    number_of = {name: number for number, name in enumerate(names)}
    of_leaf = {leaf: DROPPED if leaf in excluded else number_of[name] for leaf, name in species_of.items()}
    return Species(names, of_leaf, frozenset(excluded | all_species - number_of.keys()))


def look_alikes(names: Sequence[str]) -> Iterator[RunWarning]:
    """Yield warnings about different names that probably mean one taxon."""
    by_form, by_stem, by_copied = defaultdict(list), defaultdict(list), defaultdict(list)
    for name in names:
        by_form[plain_form(name)].append(name)
        by_stem[_PIPELINE_MARKS.sub("", name)].append(name)
        by_copied[_COPY_NUMBER.sub("", name)].append(name)
    if alike := _listed(by_form.values()):
        yield RunWarning(
            "names-look-alike",
            f"names that differ only in case, spaces or punctuation count as different taxa: {alike}",
        )
    # sp.1 and sp.2 alone are two species.
    marked = (group for stem, group in by_stem.items() if stem in group or any(map(_SURE_MARK.search, group)))
    if alike := _listed(marked):
        yield (
            RunWarning(
                "names-look-alike",
                "names that differ only in a pipeline's mark for a reversed sequence or a paralog count as "
                f"different taxa: {alike}; join them with {flag('map')}, or leave some out with "
                f"{flag('exclude')}",
            )
        )
    if alike := _listed(by_copied.values()):
        yield RunWarning(
            "names-look-alike",
            f"names that differ only in a copy number look like one species, and count as different taxa: "
            f"{alike}; join them with {flag('species_pattern')} or {flag('map')}, and for paralogs use "
            f"{flag('method', 'astral-pro')}",
        )


def closest(name: str, known: Collection[str], cutoff: float = 0) -> str | None:
    """Return the known name that is most like this one, or None if no similarity reaches the cutoff."""
    by_form = {plain_form(other): other for other in sorted(known)}
    return next(
        (by_form[form] for form in difflib.get_close_matches(plain_form(name), by_form, 1, cutoff)), None
    )


def plain_form(name: str) -> str:
    """Return a name without its differences in case, spaces and punctuation."""
    return _SEPARATORS.sub(" ", unicodedata.normalize("NFKC", name).casefold()).strip()


def _by_tags(dataset: Dataset, warnings: Warnings) -> dict[str, str]:
    """Return the species that NHX tags give, or none if they cannot be those of the leaves' names."""
    tags, source = dataset.species, dataset.first_source
    if all(name == species for name, species in tags.items()):
        return {}
    untagged, species = sorted(dataset.names - tags.keys()), set(tags.values())
    if doubtful := sorted(name for name in tags if not tags[name]):
        cause = f"gives several species to {counted(len(doubtful), 'name')} ({some_of(doubtful)})"
    elif len(species.union(untagged)) < 4:
        cause = f"names only {len(species)} species ({some_of(sorted(species))})"
    else:
        keep = flag("species_pattern", "'(.+)'")
        log.info("%s: the leaves' species are those of their NHX tags S=; %s keeps their names", source, keep)
        if untagged := [name for name in untagged if name not in species]:
            text = f"{counted(len(untagged), 'name')} without S=, kept as species: {some_of(untagged)}"
            warnings.append(RunWarning("names-not-mapped", text, names=untagged))
        return dict(tags)
    text = f"{source}: the NHX tag S= {cause}, so it is not used, and each name is a species"
    warnings.append(RunWarning("tags-unused", text))
    return {}


def _by_pattern(pattern: str, leaves: Collection[str], is_alone: bool) -> dict[str, str]:
    search = re.compile(pattern).search
    species_of = {leaf: found[1] for leaf in leaves if (found := search(leaf)) and found[1]}
    if is_alone and not species_of:
        raise InputError(
            f"{flag('species_pattern')} {excerpt(pattern)} matches no name, such as {excerpt(min(leaves))}"
        )
    return species_of


def _excluded(given: Names | None, species_of: dict[str, str], all_species: set[str]) -> set[str]:
    """Return the leaves that are named themselves, or by their species."""
    if given is None:
        return set()
    known = all_species | species_of.keys()
    place, listed = _read_names(given, known, flag("exclude"))
    if unknown := [name for name in listed if name not in known]:
        raise _unknown(unknown[0], all_species, place)
    names = set(listed)
    return {leaf for leaf, species in species_of.items() if leaf in names or species in names}


def _wrong_count(
    names: Sequence[str], leaves: int, species: int, options: Options, source: str
) -> InputError:
    if len(names) > MAX_SPECIES:
        return InputError(
            f"{source}: {len(names):,} species are more than the limit of {MAX_SPECIES:,}; check that "
            f"{flag('map')} or {flag('species_pattern')} covers every name"
        )
    if leaves < 4:
        cause = f"{source}: the gene trees hold"
    elif species >= 4:
        cause = f"{flag('exclude')} leaves"
    else:
        culprit = flag("species_pattern") if options.get("map") is None else "the map"
        cause = f"{culprit} joins the {leaves:,} names into"
    return InputError(
        f"{cause} only {len(names)} taxa ({some_of(list(names))}); a species tree needs at least four"
    )


def _unknown(name: str, known: Collection[str], place: str) -> InputError:
    like = excerpt(closest(name, known) or "")
    return InputError(f"{place}: {excerpt(name)} is not among the taxa; the closest is {like}")


def _read_names(names: Names, known: Container[str], place: str) -> tuple[str, list[str]]:
    """Return where the names stand, for messages, and the names. They may be given as a file."""
    if isinstance(names, os.PathLike) or (
        isinstance(names, str) and names not in known and os.path.isfile(names)
    ):
        source = file_source(names)
        return source.name, [name for line in read_lines(source) for name in _split(line, known)]
    return place, list(_split(names, known) if isinstance(names, str) else names)


def _split(names: str, known: Container[str]) -> Iterator[str]:
    """Yield the names in a text, split at commas, except those within a known name."""
    parts = names.split(",")
    while parts:
        count = next((n for n in range(len(parts), 1, -1) if ",".join(parts[:n]).strip() in known), 1)
        if name := ",".join(parts[:count]).strip():
            yield name
        del parts[:count]


def _listed(groups: Iterable[list[str]]) -> str:
    alike = [" and ".join(map(excerpt, group[:_LISTED])) for group in groups if len(group) > 1]
    return "; ".join(alike[:_LISTED]) + (f"; {len(alike) - _LISTED:,} more" if len(alike) > _LISTED else "")
