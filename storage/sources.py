"""Turn what the user named (files, folders, standard input, Newick strings) into byte streams."""

import contextlib
import io
import os
import re
import sys
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import IO

from dqtree.storage.addresses import filesystem, is_remote, redacted
from dqtree.storage.errors import InputError, cause_of, counted, some_of

Location = str | os.PathLike[str]
Trees = Location | Iterable[Location]

MANIFEST = "zarr.json"
GENERATION = re.compile(r"shards-[0-9a-f]{16}")

# Tree files, best kind first, each with its gene's name.
# IQ-TREE and RAxML leave several trees of one gene in a folder, and
# reading them all would count that gene more than once.
_KINDS = (
    r"(.*)\.treefile|(.*)\.raxml\.support|RAxML_bipartitions\.(.*)",
    r"(.*)\.raxml\.bestTree|RAxML_bestTree\.(.*)",
    r"(?!RAxML_)(.*)\.(?:nwk|newick|new|nw|nh|nhx|tre|tree|trees|contree|phb|dnd)",
)
_COMPRESSED = re.compile(r"\.(gz|bz2|xz|zst)$")


@dataclass(frozen=True)
class TextSource:
    name: str  # safe to print
    address: str | None = None  # None: the content is given
    content: bytes = b""

    def open(self) -> AbstractContextManager[IO[bytes]]:
        if self.address is None:
            return io.BytesIO(self.content)
        if self.address == "-":
            return contextlib.nullcontext(sys.stdin.buffer)
        if is_remote(self.address):
            system, path = filesystem(self.address)
            return contextlib.closing(system.open(path, "rb"))
        return open(self.address, "rb")


@dataclass(frozen=True)
class StoreSource:
    address: str


def file_source(location: Location) -> TextSource:
    address = os.fspath(location)
    printable = os.fsencode(redacted(address)).decode(errors="replace")
    return TextSource("standard input" if address == "-" else printable, address)


def find_sources(trees: Trees, warnings: list[str]) -> list[TextSource | StoreSource]:
    items = [trees] if isinstance(trees, str | os.PathLike) else list(trees)
    if not items:
        raise InputError("no trees were given")
    sources: list[TextSource | StoreSource] = []
    for number, item in enumerate(items, 1):
        if not isinstance(item, str | os.PathLike):
            raise InputError(f"expected a path or a Newick string, not {type(item).__name__}")
        if isinstance(item, str) and _is_tree_text(item):
            sources.append(TextSource(f"string {number}", None, item.encode(errors="replace")))
        else:
            sources += _expand(os.fspath(item), warnings)
    _warn_of_repeats([s.address for s in sources if s.address], warnings)
    return sources


def _is_tree_text(item: str) -> bool:
    text = item.strip()
    looks_like_trees = text.startswith(("(", "[&")) or ("(" in text and text.endswith(";"))
    return looks_like_trees and not os.path.exists(item)


def _expand(address: str, warnings: list[str]) -> list[TextSource | StoreSource]:
    entries = folder_entries(address)
    if entries is None:
        return [file_source(address)]
    if MANIFEST in entries or any(map(GENERATION.fullmatch, entries)):
        return [StoreSource(address)]
    visible = sorted((name for name in entries if not name.startswith(".")), key=_natural_order)
    files = [name for name in visible if not entries[name]]
    chosen = _tree_files(files)
    if not chosen:
        raise InputError(f"{redacted(address)}: the folder holds no tree files")
    if skipped := sorted(set(visible) - set(chosen)):
        warnings.append(
            f"{redacted(address)}: read {counted(len(chosen), 'tree file')} and skipped {len(skipped):,} "
            f"more ({some_of(skipped)}); name the files to choose otherwise"
        )
    return [file_source(f"{address.rstrip('/')}/{name}") for name in chosen]


def folder_entries(address: str) -> dict[str, bool] | None:
    """Each name in a folder and whether it is a folder too; None if the address is no folder."""
    try:
        if not is_remote(address):
            if address == "-" or not os.path.isdir(address):
                return None
            return {entry.name: entry.is_dir() for entry in os.scandir(address)}
        system, path = filesystem(address)
        if address.startswith("http") or not system.isdir(path):
            return None
        listing = [entry for entry in system.ls(path, detail=True) if entry["name"].rstrip("/") != path]
        return {e["name"].rstrip("/").rsplit("/", 1)[-1]: e["type"] == "directory" for e in listing}
    except InputError:
        raise
    except Exception as error:  # each fsspec back end has errors of its own
        raise InputError(redacted(f"{address}: {cause_of(error)}")) from None


def _tree_files(names: list[str]) -> list[str]:
    """Each gene's files of its best kind; all files if none is of a known kind."""
    kinds = {}
    for name in names:
        for rank, kind in enumerate(_KINDS):
            if found := re.fullmatch(kind, _COMPRESSED.sub("", name), re.IGNORECASE):
                kinds[name] = rank, found[found.lastindex or 0]
                break
    best = {gene: rank for rank, gene in sorted(kinds.values(), reverse=True)}
    return [name for name, (rank, gene) in kinds.items() if rank == best[gene]] or names


def _natural_order(name: str) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]


def _warn_of_repeats(addresses: list[str], warnings: list[str]) -> None:
    seen: set[str] = set()
    for address in addresses:
        if os.path.abspath(address) in seen:
            warnings.append(f"{redacted(address)} is given more than once, and its trees count each time")
            return
        seen.add(os.path.abspath(address))
