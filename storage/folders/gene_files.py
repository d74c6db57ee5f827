"""Choose, among all that a pipeline left in a folder, the files that count each gene once."""

import itertools
import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from dqtree.base.errors import InputError, excerpt
from dqtree.storage.addresses import is_remote
from dqtree.storage.folders.listing import Folder
from dqtree.storage.folders.previews import leaf_order, only_tree, preview, written_trees
from dqtree.storage.text.file_names import FileName, Kind, describe, is_species_tree_name, natural_order
from dqtree.storage.text.sources import TextSource

Files = dict[str, TextSource]  # by path within the folder

NO_TREES, UNLIKE = "no gene trees", "named unlike the others"

_ORTHOFINDER = {"Orthogroups", "Species_Tree", "Resolved_Gene_Trees", "WorkingDirectory"}
_MOST_PREVIEWS, _MOST_REMOTE_PREVIEWS = 200, 12
_MOST_PROBES, _MOST_SUSPECTS = 12, 8


@dataclass
class Choice:
    taken: Files = field(default_factory=dict)
    left: dict[str, str] = field(default_factory=dict)  # each path's reason

    def leave(self, path: str, reason: str) -> None:
        self.taken.pop(path, None)
        self.left[path] = reason


def choose_gene_files(folder: Folder, name: str) -> Choice:
    choice = _search(folder, name, is_top=True)
    if not choice.taken:  # the trees may stand further down in their files, below a title
        for path in _visible(folder.files):
            if describe(path).kind == Kind.UNKNOWN and any(written_trees(folder.files[path])):
                choice.taken[path] = folder.files[path]
                del choice.left[path]
    _leave_merged_files(choice)
    return choice


def _search(folder: Folder, name: str, is_top: bool = False) -> Choice:
    """Subfolders are searched only where the folder itself has no gene trees."""
    if found := _orthofinder_results(folder, name):
        return found
    here = _choose_here({n: folder.files[n] for n in _visible(folder.files)})
    subfolders = _visible(folder.folders)
    # One tree alone above subfolders is what was made from them.
    is_lone = is_top and subfolders and len(here.taken) == 1 and only_tree(*here.taken.values())
    if not subfolders or not (is_lone or all(map(is_species_tree_name, here.taken))):
        here.left |= dict.fromkeys(subfolders, "subfolders and archives")
        return here
    below = {
        n: _search(inner, f"{name}/{n}") for n in subfolders if not (inner := folder.folders[n]()).is_store
    }
    _refuse_parallel_sets(below, name)
    choice = Choice({}, here.left | dict.fromkeys(set(subfolders) - below.keys(), "stores"))
    for subfolder, found in below.items():
        choice.taken |= {f"{subfolder}/{path}": source for path, source in found.taken.items()}
        choice.left |= {f"{subfolder}/{path}": reason for path, reason in found.left.items()}
    choice.taken |= here.taken
    _leave_species_trees(
        choice, [path for path in choice.taken if path in here.taken or is_species_tree_name(path)]
    )
    return choice


def _orthofinder_results(folder: Folder, name: str) -> Choice | None:
    """Its resolved gene trees were rearranged to fit its own species tree, so they come second."""
    for subfolder in ("Gene_Trees", "Resolved_Gene_Trees") if _ORTHOFINDER & folder.folders.keys() else ():
        if subfolder in folder.folders and (found := _search(folder.folders[subfolder](), name)).taken:
            others = [other for other in _visible(folder.names) if other != subfolder]
            taken = {f"{subfolder}/{path}": source for path, source in found.taken.items()}
            return Choice(taken, dict.fromkeys(others, "OrthoFinder's other results"))
    return None


def _visible(names: Iterable[str]) -> list[str]:
    return sorted((name for name in names if not name.startswith((".", "__MACOSX"))), key=natural_order)


def _choose_here(files: Files) -> Choice:
    names, choice = {name: describe(name) for name in files}, Choice(dict(files))
    previews = {name: preview(files[name]) for name in _odd_ones(files, names)}
    by_ending = defaultdict(list)
    for name, found in previews.items():
        by_ending[_ending(name)].append(found.has_trees)
    for name in files:
        has_trees = previews[name].has_trees if name in previews else any(by_ending[_ending(name)])
        if names[name].kind == Kind.NO_GENE or (names[name].kind == Kind.UNKNOWN and not has_trees):
            choice.leave(name, NO_TREES)
    ours = [name for name in choice.taken if name in previews and previews[name].is_species_tree]
    if len(ours) < len(previews.keys() & choice.taken.keys()):
        _leave_species_trees(choice, ours, most=len(ours))
    _leave_species_trees(choice, [name for name in choice.taken if is_species_tree_name(name)])

    best: dict[str, str] = {}
    for name in sorted(choice.taken, key=lambda name: (names[name].kind, names[name].is_derived)):
        if best.setdefault(names[name].gene, name) != name:
            choice.leave(
                name, "samples" if names[name].kind >= Kind.TREES else "other trees of the same genes"
            )
    kinds = Counter(names[name].kind for name in choice.taken)
    has_summaries = sum(names[name].kind == Kind.TREES for name in choice.left) > kinds[Kind.TREES]
    are_unknown = kinds[Kind.UNKNOWN] > 2 * (kinds.total() - kinds[Kind.UNKNOWN] - kinds[Kind.SAMPLE])
    for name in list(choice.taken):
        kind = names[name].kind
        if (kind == Kind.SAMPLE and len(kinds) > 1) or (kind == Kind.TREES and has_summaries):
            choice.leave(name, "samples")
        elif kind == Kind.UNKNOWN and not are_unknown and _ending(name) not in ("nex", "nexus", "nxs"):
            choice.leave(name, UNLIKE)
    return choice


def _odd_ones(files: Files, names: dict[str, FileName]) -> list[str]:
    """The files that are worth a look: those with the rarest sort of name, and two of each ending."""
    shapes = {name: re.sub(r"\d+", "0", name) for name in files if names[name].kind != Kind.NO_GENE}
    counts, endings = Counter(shapes.values()), Counter(map(_ending, shapes))
    rarest = sorted(shapes, key=lambda name: (counts[shapes[name]], endings[_ending(name)]))
    is_far = any(is_remote(source.address or "") for source in list(files.values())[:1])
    ends = [{_ending(name): name for name in order}.values() for order in (rarest, rarest[::-1])]
    return list({*rarest[: _MOST_REMOTE_PREVIEWS if is_far else _MOST_PREVIEWS], *ends[0], *ends[1]})


def _ending(name: str) -> str:
    return name.partition(".")[0] if name.startswith("RAxML_") else re.sub(r"^[^.]*$|.*\.|\d+", "", name)


def _leave_species_trees(choice: Choice, paths: list[str], most: int | None = None) -> None:
    """Unless most files are like them: genes can be named species1.tre too."""
    if len(paths) <= (len(choice.taken) // 2 if most is None else most):
        for path in paths:
            choice.leave(path, "species trees")


def _refuse_parallel_sets(below: dict[str, Choice], name: str) -> None:
    """Such as raxml/g1.tre and iqtree/g1.treefile; but chr1/w1.tre and chr2/w1.tre are two genes."""
    home: dict[str, str] = {}
    for subfolder, found in below.items():
        genes = {describe(path.rpartition("/")[2]).gene for path in found.taken}
        others = Counter(home[gene] for gene in genes if gene in home).most_common(1)
        for other, shared in others:
            is_series = len({re.sub(r"\d+|(?<=chr)[XYZWM]", "", n) for n in (other, subfolder)}) == 1
            if shared > max(2, len(genes) / 2) and not is_series:
                raise InputError(
                    f"{name}: {excerpt(other)} and {excerpt(subfolder)} both hold trees for {shared:,} genes "
                    "of the same names; name the folders that are to be read"
                )
        home |= dict.fromkeys(genes, subfolder)


def _leave_merged_files(choice: Choice) -> None:
    suspects = list(_suspects(choice.taken))
    with_several = [path for path in suspects if not only_tree(choice.taken[path])]
    for suspect in with_several:
        others = [path for path in choice.taken if path != suspect]
        others = [path for path in others if path not in with_several] or others
        if suspect in choice.taken and others:
            _compare_with_others(choice, suspect, others)


def _compare_with_others(choice: Choice, suspect: str, others: list[str]) -> None:
    """A merged file may have been collapsed or rooted since, which leaves its count or its leaves' order."""
    probes = [choice.taken[path] for path in others[:: len(others) // _MOST_PROBES + 1]]
    firsts = {tree for source in probes for tree in itertools.islice(written_trees(source), 1)}
    missing, orders, count = set(firsts), set[bytes](), 0
    for count, tree in enumerate(written_trees(choice.taken[suspect]), 1):
        missing.discard(tree)
        if count <= len(others):
            orders.add(leaf_order(tree))
    holds_all = not missing and len(firsts) == len(probes) > 1  # genes may agree, but not all in every digit
    if not all(map(only_tree, probes)):
        is_merged = holds_all
    elif count > len(others):
        is_merged = False
        for path in others if holds_all else ():
            choice.leave(path, f"also in {suspect}")
    else:
        is_merged = count == len(others) > 2 or 4 * sum(leaf_order(t) in orders for t in firsts) > len(firsts)
    if is_merged:
        choice.leave(suspect, "merged from the others")


def _suspects(files: Files) -> Iterator[str]:
    """Large enough to hold a fair part of the others, and larger than most or named otherwise."""
    sizes = [source.size for source in files.values()]
    endings, total = Counter(_ending(path.rpartition("/")[2]) for path in files), sum(sizes)
    usual = statistics.median_low(sizes or [0])
    for path in sorted(files, key=lambda path: -files[path].size)[:_MOST_SUSPECTS]:
        is_odd = 2 * endings[_ending(path.rpartition("/")[2])] < len(files)
        if 30 * files[path].size > total and (is_odd or files[path].size > 1.5 * usual):
            yield path
