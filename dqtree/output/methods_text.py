"""A methods paragraph for a paper, and the papers that it cites."""

from collections.abc import Mapping
from typing import Any

from dqtree.methods import wastral
from dqtree.methods.catalogue import DEFAULT_METHOD, all_methods
from dqtree.options import DEFAULT_GENE_LENGTH, DEFAULT_SEED, DEFAULT_YULE_RATE
from dqtree.output.summary import UNIT_NAMES, as_percent

_POSTERIOR = (
    "Sayyari and Mirarab (2016). Fast coalescent-based computation of local branch support from quartet "
    "frequencies. Molecular Biology and Evolution 33, 1654-1668. doi:10.1093/molbev/msw079"
)
_CASTLES = (
    "Tabatabaee, Zhang, Warnow and Mirarab (2023). Phylogenomic branch length estimation using quartets. "
    "Bioinformatics 39, i185-i193. doi:10.1093/bioinformatics/btad221"
)
_WEIGHTS = {"hybrid": "branch supports and lengths", "support": "branch supports", "length": "branch lengths"}
_SETTINGS = {
    "collapse_below": "Gene tree branches with a support below {:g} were contracted.",
    "default_support": "Branches without a support were given {:g}.",
    "support_field": "Of several supports in a label, number {} was used.",
    "map": "Individuals were assigned to species.",
    "species_pattern": "Leaves were assigned to species by their names.",
    "exclude": "Some taxa were left out.",
    "constraint": "The search was constrained by a given tree.",
    "guide": "The search drew on given guide trees.",
    "effort": "The search effort was {:g}.",
    "exact": "All trees were searched.",
    "recursive": "The recursive variant was used, with a threshold of {:g}.",
    "bootstrap": "Bootstrap frequencies come from {:,} replicates that resampled the genes.",
    "replicates": "Bootstrap frequencies come from {bootstrap:,} replicates of the genes' bootstrap trees.",
    "resample_genes": "These also resampled the genes.",
}


def methods_text(summary: Mapping[str, Any]) -> tuple[str, list[str]]:
    arguments, papers = summary["arguments"], []
    data = f"of {summary['taxa']:,} taxa", f"{summary['genes']:,} gene trees with dqtree {summary['version']}"
    if summary["method"]:
        method = all_methods()[summary["method"]]
        seed = arguments.get("seed", DEFAULT_SEED)
        sentences = [
            f"The species tree {data[0]} was inferred from {data[1]}, by {method.title} (seed {seed})."
        ]
        if method.sampling and not arguments.get("exact"):
            sentences.append(method.sampling)
        papers.append(method.paper)
    else:
        sentences = [f"A given species tree {data[0]} was scored against {data[1]}."]
        if (method := all_methods()[arguments.get("scored_as", DEFAULT_METHOD)]).reads_families:
            sentences.append(f"They were taken as gene families, as in {method.title}.")
            papers.append(method.paper)
    if weights := _WEIGHTS.get(summary["weighting"]):
        scale = summary["support_range"]
        scaled = f", with supports scaled from {scale[0]:g} to {scale[1]:g}" if scale else ""
        sentences.append(f"Gene tree quartets were weighted by {weights}{scaled}.")
        papers.append(wastral.METHOD.paper)
    else:
        sentences.append("Gene tree quartets were not weighted.")
    unused = [] if summary["support_range"] else ["default_support"]
    unused += [] if summary["support_range"] or "collapse_below" in arguments else ["support_field"]
    unused += ["bootstrap"] if "replicates" in arguments else []
    used = [name for name in _SETTINGS if name in arguments and name not in unused]
    sentences += [_SETTINGS[name].format(arguments[name], **arguments) for name in used]
    unit = UNIT_NAMES[summary["length_unit"]]
    if summary["length_unit"] == "substitutions":
        unit += f" (CASTLES-II, for genes of {arguments.get('gene_length', DEFAULT_GENE_LENGTH):,g} sites)"
        papers.append(_CASTLES)
    rate = arguments.get("yule_rate", DEFAULT_YULE_RATE)
    sentences.append(
        f"Branch support is the local posterior probability (Yule rate {rate:g}), and lengths are in "
        f"{unit}. The normalized quartet score is {as_percent(summary['normalized_score'])}."
    )
    return " ".join(sentences), list(dict.fromkeys([*papers, _POSTERIOR]))
