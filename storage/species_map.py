"""Read which individuals belong to which species, in whichever spelling the file has.

Each spelling is tried on the whole file, and the one that explains most names of the gene trees wins.
"""

import csv
import functools
import re
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

from dqtree.storage.errors import InputError, counted, excerpt
from dqtree.storage.nexus import unquoted
from dqtree.storage.sources import Location, file_source
from dqtree.storage.text import decode, read_chunks

_BLANK = " \t\xa0\u200b\ufeff\x1a"
_WORD = re.compile(r"""'(?:[^']|'')*'(?!\S)|"(?:[^"]|"")*"(?!\S)|\S+""")
_SPECIES_HEADING = re.compile(r"species|tax(on|a)|population|\bpop\b|group|^sp\.?$", re.IGNORECASE)
_INDIVIDUAL_HEADING = re.compile(
    r"sample|individ|specimen|tip|leaf|label|accession|gene|\bi[n]?d\b", re.IGNORECASE
)


class Entry(NamedTuple):
    species: str
    individuals: list[str]
    fault: str = ""


Spelling = Callable[[str], Entry | None]


def read_species_map(location: Location, names: Collection[str], warnings: list[str]) -> dict[str, str]:
    source = file_source(location)
    raw_lines = [decode(line) for line in re.split(rb"\r\n|\r|\n", b"".join(read_chunks(source)))]
    lines = {n: text for n, (text, _) in enumerate(raw_lines, 1) if text.strip(_BLANK + ',;"')}
    if any(is_legacy for _, is_legacy in raw_lines):
        warnings.append(f"{source.name} is not UTF-8; its names were read as Latin-1")

    def explained(spelling: Spelling) -> int:
        entries = filter(None, map(spelling, lines.values()))
        return len({name for e in entries if not e.fault for name in e.individuals if name in names})

    spelling = max(_spellings(list(lines.values()), names), key=explained)
    species_of, line_of, skipped = dict[str, str](), dict[str, int](), []
    for number, line in lines.items():
        place, entry = f"{source.name}: line {number}", spelling(line)
        known = [name for name in entry.individuals if name in names] if entry else []
        if entry is None and not line.lstrip().startswith("#") and _mentions(line, names):
            raise InputError(
                f"{place}: cannot read {excerpt(line)}; expected an individual and its species in two "
                "columns (quoted or split by a tab if they hold spaces), `species:a,b` or `species 2 a b`"
            )
        if entry is None or not known:
            if species_of or not (_SPECIES_HEADING.search(line) or _INDIVIDUAL_HEADING.search(line)):
                skipped.append(number)
            continue
        if entry.fault or not entry.species or not entry.species.isprintable():
            raise InputError(f"{place}: {entry.fault or f'{excerpt(known[0])} has no usable species name'}")
        for name in known:
            if species_of.setdefault(name, entry.species) != entry.species:
                raise InputError(
                    f"{place}: {excerpt(name)} is put in the species {excerpt(entry.species)}, and on "
                    f"line {line_of[name]} in {excerpt(species_of[name])}"
                )
            line_of.setdefault(name, number)
    if not species_of:
        raise InputError(
            f"{source.name}: no line names a leaf of the gene trees, such as {excerpt(min(names))}"
        )
    if skipped:
        warnings.append(
            f"{source.name}: skipped {counted(len(skipped), 'line')} naming no leaf of the gene trees, "
            f"first line {skipped[0]}: {excerpt(lines[skipped[0]])}"
        )
    return species_of


def _spellings(lines: list[str], names: Collection[str]) -> Iterator[Spelling]:
    """In order of preference."""
    for separator in "\t,; |":
        for line in lines[:5]:
            if not _mentions(line, names) and (columns := _headed_columns(_cells(line, separator))):
                yield functools.partial(_in_columns, separator, *columns, len(_cells(line, separator)))
        yield functools.partial(_in_columns, separator, 0, 1, None)
    yield _after_colon
    yield _after_count
    for separator in "\t,; |":  # the species first
        yield functools.partial(_in_columns, separator, 1, 0, None)


def _headed_columns(headings: list[str]) -> tuple[int, int] | None:
    species = [i for i, heading in enumerate(headings) if _SPECIES_HEADING.search(heading)]
    species = [i for i in species if headings[i].lower() == "species"] or species
    individuals = [i for i, h in enumerate(headings) if _INDIVIDUAL_HEADING.search(h) and i not in species]
    return (individuals[0], species[0]) if individuals and len(species) == 1 else None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [unquoted(word) for word in _WORD.findall(line.strip(_BLANK))]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [unquoted(cell.strip(_BLANK)) for cell in cells]


def _in_columns(separator: str, individual: int, species: int, width: int | None, line: str) -> Entry | None:
    cells = _cells(line, separator)
    if width is None:  # no headings: two filled cells, wherever the sheet starts
        cells, width = [cell for cell in cells if cell], 2
    if not max(individual, species) < len(cells) or any(cells[width:]):
        return None
    return Entry(cells[species], [cells[individual]])


def _after_colon(line: str) -> Entry | None:
    species, colon, rest = line.strip(_BLANK + '"').partition(":")
    individuals = [cell for cell in _cells(rest.replace("\t", ",").rstrip(";"), ",") if cell]
    return Entry(unquoted(species.strip(_BLANK)), individuals) if colon and individuals else None


def _after_count(line: str) -> Entry | None:
    for separator in " \t,;":
        cells = [cell for cell in _cells(line, separator) if cell]
        if len(cells) > 2 and (count := re.fullmatch(r"\[?([0-9]{1,9})\]?", cells[1])):
            listed = len(cells) - 2
            fault = (
                "" if int(count[1]) == listed else f"it announces {count[1]} individuals and lists {listed}"
            )
            return Entry(cells[0], cells[2:], fault)
    return None


def _mentions(line: str, names: Collection[str]) -> bool:
    # A bare number may be a count, a year or a page as well as a name.
    words = [word for separator in "\t,; " for word in _cells(line.replace(":", separator), separator)]
    return any(word in names and not word.isdigit() for word in words)
