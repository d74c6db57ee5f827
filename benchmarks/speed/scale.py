"""Many genes and many taxa, on two cores."""

import math
import shutil
from pathlib import Path

from benchmarks.inputs import Inputs
from benchmarks.pages import Table
from benchmarks.peers import Words
from benchmarks.simulators.families import write_large
from benchmarks.speed.measure import DQTREE, measure, measure_dqtree, score_against

MANY_GENES, TENTH = "sim 48x449450", 44_945
_BYTES_PER_LEAF = 40  # of prepared genes
_HEADER = "Input", "Seconds", "MB, all processes", "MB, coordinator", "Steps", "Score against the known tree"


def _row(title: str, genes: Path, known: Path, flags: Words) -> list[object]:
    run = measure_dqtree(["infer", genes, *flags], 2, repeat=False)
    steps = run.report["engine"]["steps"]
    return [title, *run.cells(), f"{run.main_megabytes:.0f}", steps, score_against(run, genes, known)]


def many_taxa(inputs: Inputs) -> Table:
    """Time the default method on many taxa."""
    yield _HEADER
    simulated = ("363x63430", "1000x200", "1000x1000", "1000x10000", "5000x200", "9524x353")
    for name in ("plants1178", *(f"sim {shape}" for shape in simulated)):
        yield _row(name, inputs[name], inputs.known_tree(name), ["--threads", 2])


def many_genes(inputs: Inputs) -> Table:
    """Time the default method on many genes."""
    yield _HEADER
    whole, tenth = inputs[MANY_GENES], inputs.first_genes(MANY_GENES, TENTH)
    quarter = 48 * 449_450 * _BYTES_PER_LEAF // 4
    runs: dict[str, tuple[Path, Words]] = {
        "449,450 genes, 2 threads": (whole, ["--threads", 2]),
        "449,450 genes, 2 workers": (whole, ["--workers", 2]),
        "44,945 genes, 2 threads": (tenth, ["--threads", 2]),
        "44,945 genes, 2 workers": (tenth, ["--workers", 2]),
        "449,450 genes, 2 threads, a quarter in memory": (whole, ["--threads", 2, "--memory-limit", quarter]),
    }
    for title, (genes, flags) in runs.items():
        yield _row(title, genes, inputs.known_tree(MANY_GENES), flags)


def importing(inputs: Inputs) -> Table:
    """Time the import into a store."""
    yield "Threads", "Seconds", "MB", "MB of Newick per second and core"
    genes, store = inputs[MANY_GENES], inputs.work / "store"
    for threads in (1, 2):
        runs = []
        for _ in range(3):
            runs.append(measure([*DQTREE, "import", genes, store, "--threads", threads], threads, repeats=1))
            shutil.rmtree(store)
        run = sorted(runs, key=lambda run: run.wall)[1]
        yield threads, *run.cells(), f"{genes.stat().st_size / 1e6 / run.wall / threads:.0f}"


def two_threads(inputs: Inputs) -> Table:
    """Time one thread and two in turns."""
    yield "Input", "Search on one thread, s", "On two, s", "Times faster", "Whole process, times faster"
    for name in ("sim 200x1000", "sim 1000x200", "plants1178", "sim 1000x1000", "sim 5000x200"):
        runs = [measure_dqtree(["infer", inputs[name], "--threads", n], n, repeat=False) for n in (1, 2) * 2]
        search = [min(run.report["seconds"]["search"] for run in runs[n::2]) for n in (0, 1)]
        whole = [min(run.wall for run in runs[n::2]) for n in (0, 1)]
        yield name, *(f"{figure:.2f}" for figure in (*search, search[0] / search[1], whole[0] / whole[1]))


def extras(inputs: Inputs) -> Table:
    """Time `balanced` and lengths in substitutions, in turns with the default."""
    yield "Input", "Default, s", "`--method balanced`, times that", "`--lengths substitutions`, times that"
    kinds: list[Words] = [[], ["--method", "balanced"], ["--lengths", "substitutions"]]
    for name in ("plants103", "sim 200x1000", "plants1178", "sim 5000x200", MANY_GENES):
        own = kinds[:2] if name == "plants1178" else kinds  # it has no lengths
        runs = [measure_dqtree(["infer", inputs[name], *flags], 2, repeat=False).wall for flags in own * 2]
        default, *others = (min(runs[n :: len(own)]) for n in range(len(own)))
        yield [name, f"{default:.1f}", *(f"{seconds / default:.2f}" for seconds in others), ""][:4]


def gene_families(inputs: Inputs) -> Table:
    """Time `astral-pro`."""
    yield "Input", "Seconds", "MB"
    runs = {"fungi16": inputs["fungi16"], "Ten copies of it": inputs.copies("fungi16", 10)}
    runs["1,000 species, 1,000 families"] = write_large(inputs.work / "families1000.nwk", 1000, 1000)
    runs["1,000 species, 10 families and one of 20,000 leaves"] = write_large(
        inputs.work / "family20000.nwk", 1000, 10, 20_000
    )
    for title, genes in runs.items():
        run = measure_dqtree(["infer", genes, "--method", "astral-pro", "--lengths", "substitutions"], 2)
        yield title, *run.cells()


def other_methods(inputs: Inputs) -> Table:
    """Time the other methods."""
    yield "Input and method", "Cores", "Seconds", "MB", "Quartets times genes per second and core"
    runs = [
        ("sim 18x1000", "astral3 --exact", 1),
        ("sim 20x1000", "astral3 --exact", 1),
        ("sim 200x1000", "wqfm", 1),
        ("plants1178", "wqfm", 2),
        ("plants103", "wqdc", 1),
        (MANY_GENES, "wqdc", 2),
        ("sim 469x100", "wqdc", 2),
        ("sim 1000x100", "wrtdc", 2),
    ]
    for name, method, cores in runs:
        genes = inputs.rooted(name) if method == "wrtdc" else inputs[name]
        run = measure_dqtree(["infer", genes, "--threads", cores, "--method", *method.split()], cores, False)
        work = math.comb(run.report["taxa"], 4) * run.report["genes"]
        rate = f"{work / run.report['seconds']['search'] / cores:.1e}" if method == "wqdc" else ""
        yield f"{name}, `{method}`", cores, *run.cells(), rate
