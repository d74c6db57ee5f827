"""The files that a run is to write. They are checked before it starts, and appear together at its end."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from dqtree.base.errors import InputError, flag, own_flags
from dqtree.base.run_warnings import RunWarning, announce
from dqtree.output import distance_matrix, newick, plot, report, table, web_page
from dqtree.results.outcome import Outcome
from dqtree.storage.store.atomic import STANDARD_OUTPUT, check_writable, write_files
from dqtree.storage.text.sources import guard_input, planned_outputs

# These may be larger than memory, and are made from the genes.
BY_GENE = ("gene_votes", "tagged", "event_genes")
OF_FLOW = ("events", "tests", "network")
Content = Iterable[bytes]


class Outputs:
    """Paths and styles by the names of their options, as in `options.Files`.

    Beside those, `output` is the tree, `support` wASTRAL's freqQuad.csv, and `astral_labels` a style of
    ASTRAL's. Raises InputError at once if a file could not be written.
    """

    def __init__(self, given: Mapping[str, Any]) -> None:
        self._given = given
        self.paths = {
            n: os.fspath(given[n]) for n in (*_WRITERS, *BY_GENE, *OF_FLOW) if given.get(n) is not None
        }
        if given.get("compact_table") and "table" not in self.paths:
            raise InputError(f"{flag('compact_table')} is a form of {flag('table')}, which is missing")
        owners: dict[str, str] = {}
        for name, path in self.paths.items():
            owner = owners.setdefault(path if path == STANDARD_OUTPUT else os.path.realpath(path), name)
            if owner != name and path != os.devnull:
                raise InputError(f"{path}: {flag(name)} would overwrite the file of {flag(owner)}")
            check_writable(path)
        tree_path = self.paths.get("output", "")
        if not given.get("format") and tree_path.lower().endswith(newick.NEXUS_ENDINGS):
            text = f"{tree_path} gets Newick; for NEXUS, add {flag('format', 'nexus')}"
            announce(RunWarning("output-format", text))
        if "plot" in self.paths:
            plot.check_plottable(self.paths["plot"])

    def guarding_inputs(self) -> contextlib.AbstractContextManager[None]:
        """Return a context in which an input is refused if one of these files would replace it."""
        return planned_outputs({flag(n): path for n, path in self.paths.items() if path != STANDARD_OUTPUT})

    def check_inputs(self, inputs: Iterable[str]) -> None:
        """Raise InputError if one of these files would replace an input that was read already."""
        with self.guarding_inputs():
            for address in inputs:
                guard_input(address)

    def check_trees(self, count: int) -> None:
        """Raise InputError if a file that shows one tree is asked of several."""
        if count > 1 and (names := [name for name in ("html", "plot", "gene_votes") if name in self.paths]):
            way = "; dqtree show --number N draws one from their report" * (names[0] != "gene_votes")
            raise InputError(f"{flag(names[0])} is for one tree, and {count:,} were given{way}")

    def check_names(self, names: Sequence[str]) -> None:
        """Raise InputError if a file's format cannot hold these names."""
        if "distances" in self.paths:
            distance_matrix.check_names(names, self.paths["distances"])

    def write(self, outcomes: Sequence[Outcome], ready: Mapping[str, Content | str] | None = None) -> None:
        """Write all files or none. `ready` has the contents of those that are not made from outcomes."""
        self.check_trees(len(outcomes))
        if labels := self._given.get("astral_labels"):
            outcomes = [outcome.in_astral_order(labels) for outcome in outcomes]
        if self._given.get("contract_undecided"):
            outcomes = [outcome.contracted() for outcome in outcomes]
        contents = {}
        for name, path in self.paths.items():
            made = ready[name] if ready and name in ready else _WRITERS[name](outcomes, path, self._given)
            contents[path] = [made.encode()] if isinstance(made, str) else made
        write_files(contents)


@contextlib.contextmanager
def rescued_on_failure(
    tree: Callable[[], str], report_text: Callable[[], str] | None = None
) -> Iterator[None]:
    """Run a block, and if it fails save the tree in a temporary folder, which a note on the error names."""
    try:
        yield
    except BrokenPipeError:  # its reader has all that it wants
        raise
    except Exception as error:
        files, is_saved = {"tree.nwk": tree, "report.json": report_text}, False
        with contextlib.suppress(OSError, InputError):
            folder = tempfile.mkdtemp(prefix="dqtree-rescued-")
            write_files({os.path.join(folder, n): text().encode() for n, text in files.items() if text})
            error.add_note(f"the tree is saved as {os.path.join(folder, 'tree.nwk')}")
            is_saved = True
        if own_flags.get() is not None or not is_saved:  # a batch job's log outlives its temporary folder
            error.add_note(f"the tree is {tree().strip()}")
        raise


def _tree(outcomes: Sequence[Outcome], path: str, given: Mapping[str, Any]) -> str:
    if given.get("format") == "nexus":
        return newick.as_nexus(outcomes) + "\n"
    if given.get("astral_labels") and outcomes[0].replicates:
        return newick.as_astral_bootstrap(outcomes[0])
    return newick.as_lines(outcomes)


_WRITERS: dict[str, Callable[[Sequence[Outcome], str, Mapping[str, Any]], str | Content]] = {
    "output": _tree,
    "table": lambda found, path, given: table.branch_table(found, path, bool(given.get("compact_table"))),
    "gene_table": lambda found, path, _: table.gene_table(found, path),
    "taxon_table": lambda found, path, _: table.taxon_table(found, path),
    "support": lambda found, *_: table.freq_quad_lines(found[0].branches),
    "distances": lambda found, path, _: distance_matrix.as_matrix(found[0], path),
    "html": lambda found, *_: web_page.as_html(found[0]),
    "plot": lambda found, path, _: [plot.as_image(plot.draw(found[0]), path)],
    "report": lambda found, *_: report.as_json(found),
}
