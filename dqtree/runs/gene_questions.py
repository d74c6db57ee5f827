"""The questions that need no species tree: the genes' verdicts on named clades, and the genes themselves."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from dqtree.base.argument_types import Names, Path
from dqtree.base.checks import check_names, check_path
from dqtree.base.errors import InputError, counted, excerpt, flag
from dqtree.base.progress import show_progress
from dqtree.base.run_warnings import RunWarning
from dqtree.genes.species import Species
from dqtree.methods.catalogue import ASTRAL_PRO, QDC
from dqtree.output.clade_plot import draw_clades
from dqtree.output.files import Outputs
from dqtree.output.newick import braced, quoted
from dqtree.output.plot import as_image
from dqtree.output.prepared_genes import as_seen, gene_lines
from dqtree.output.table import Record, table_lines
from dqtree.runs.run import AnyGenes, Run, holding
from dqtree.storage.text.decoding import read_lines
from dqtree.storage.text.sources import file_source
from dqtree.support.named_clades import VERDICTS, count_verdicts

Clades = Path | Mapping[str, Names]


def judge_clades(genes: AnyGenes, clades: Clades, options: Any, outputs: Outputs) -> list[Record]:
    """Return a row for each named clade, and write the table and the plot."""
    with outputs.guarding_inputs():
        definitions = list(_definitions(clades))
        with holding(genes, options) as held:
            run = Run(held, options | {"weighting": "none"}, QDC)
            outputs.check_inputs(held.inputs)
            members = _members(definitions, run.species)
            counts = count_verdicts(run.genes, list(members.values()))
    rows: list[Record] = [
        {"clade": name}
        | dict(zip(VERDICTS, found, strict=True))
        | {f"share_{verdict}": count / sum(found) for verdict, count in zip(VERDICTS, found, strict=True)}
        | {"taxa": braced([run.species.names[taxon] for taxon in taxa])}
        for (name, taxa), found in zip(members.items(), counts.tolist(), strict=True)
    ]
    is_ascii = all(f"{row['clade']}{row['taxa']}".isascii() for row in rows)
    outputs.write(
        [],
        {
            name: [as_image(draw_clades(rows), path)] if name == "plot" else table_lines(rows, path, is_ascii)
            for name, path in outputs.paths.items()
        },
    )
    return rows


def _definitions(clades: Clades) -> Iterator[tuple[str, str, Names]]:
    """Yield where each clade is defined, its name and its members."""
    if isinstance(clades, Mapping):
        for name, taxa in clades.items():
            check_names("clades", taxa)
            yield f"the clade {excerpt(str(name))}", str(name), taxa
        return
    check_path("clades", clades)
    source = file_source(clades)
    for number, line in enumerate(read_lines(source), 1):
        place, parts = f"{source.name}, line {number}", re.split(r"[:=\t]", line, maxsplit=1)
        if line.strip() and not line.lstrip().startswith("#"):
            if len(parts) < 2 or not all(part.strip(" ,;\t") for part in parts):
                raise InputError(f"{place}: expected a name and its taxa, as in 'Rodents: Mouse, Rat'")
            yield place, parts[0].strip(), re.sub(r"[;\t]", ",", parts[1]) + ","


def _members(definitions: list[tuple[str, str, Names]], species: Species) -> dict[str, list[int]]:
    """Return each clade's taxa. A member may be an earlier clade, and excluded ones are passed over."""
    found: dict[str, list[int]] = {}
    for place, name, members in definitions:
        if name in found:
            raise InputError(f"{place}: {excerpt(name)} is defined twice")
        taxa = set[int]()
        for member in species.names_in(members):
            if member in found and member not in species.numbers:
                taxa.update(found[member])
            elif member not in species.excluded:
                taxa.add(species.number_of(member, place))
        found[name] = sorted(taxa)
    if not found:
        raise InputError(f"{flag('clades')} names no clade")
    return found


def write_genes(genes: AnyGenes, options: Any, outputs: Outputs) -> tuple[int, int]:
    """Write the genes as the methods see them. Return how many were written, and how many there are."""
    with outputs.guarding_inputs(), holding(genes, options, is_kept=True) as held:
        method = ASTRAL_PRO if held.dataset.survey.first_repeat else QDC
        run, counts = Run(held, options | {"weighting": "none"}, method), np.zeros(3, int)
        outputs.check_inputs(held.inputs)
        labels = list(map(quoted, run.species.names))
        least = max(math.ceil(options.get("min_occupancy", 0) * len(labels) - 1e-9), 2)

        def lines() -> Iterator[bytes]:
            forms = run.genes.as_written(as_seen)
            for found in forms.in_turn(
                gene_lines, run.genes.recipe, labels, dict.fromkeys(run.outgroup), least
            ):
                counts[:] += found.counts
                show_progress("writing the genes", int(counts[0]), run.genes.genes)
                yield found.text
            if not counts[0]:
                raise InputError(
                    f"{held.dataset.first_source}: no gene has {least:,} taxa; lower {flag('min_occupancy')}"
                )

        with run.phase("write"):
            outputs.write([], {"output": lines()})
            written, unrooted, scattered = counts.tolist()
            if unrooted:
                text = f"{counted(unrooted, 'gene')} without the outgroup kept the written root"
                run.warnings.append(RunWarning("genes-not-rooted", text, genes=unrooted))
            if scattered:
                text = f"the outgroup is no clade in {counted(scattered, 'gene')}, rooted on its first taxon"
                run.warnings.append(RunWarning("outgroup-no-clade", text, genes=scattered))
        return written, run.genes.genes
