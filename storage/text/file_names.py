"""What the name of a file says: which gene it is of, and which of that gene's trees it holds."""

import functools
import re
from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """Best first."""

    SUPPORTED = 0
    ALSO_SUPPORTED = 1
    BEST_TREE = 2  # without supports
    TREE = 3
    UNKNOWN = 4  # only its content can tell
    TREES = 5  # BEAST's sample, or many genes
    SAMPLE = 6
    NO_GENE = 7


class FileName(NamedTuple):
    kind: Kind
    gene: str
    is_derived: bool = False  # rooted, collapsed or summarised from another of the gene's files


_COMPRESSED = re.compile(r"(?i)\.(gz|bz2|xz|zst)$")
_ARCHIVE = re.compile(r"(?i)\.(zip|tgz|tbz2?|txz|tzst|tar(\.(gz|bz2|xz|zst))?)$")
_PATTERNS = {
    Kind.SUPPORTED: r"(.*)\.treefile|(.*)\.raxml\.support(?:FBP)?|RAxML_bipartitions\.(.*)",
    Kind.ALSO_SUPPORTED: (
        r"(.*)\.raxml\.support\w+|RAxML_(?:bipartitionsBranchLabels|fastTreeSH_Support)\.(.*)"
        r"|(.*)\.(?:contree|suptree)"
    ),
    Kind.BEST_TREE: r"(.*)\.raxml\.bestTree|RAxML_bestTree\.(.*)",
    Kind.SAMPLE: (
        r"(.*)\.(?:ufboot|boottrees|trprobs|treelist|raxml\.(?:bootstraps|mlTrees))|RAxML_bootstrap\.(.*)"
        r"|(.*)_phyml_(?:boot|rand)_trees(?:\.txt)?|(.*?)(?:\.run\d+)?\.t"
        r"|(.*)[._-](?:boot(?:strap)?s?|boot_?trees)\.(?:trees|tre|nwk)"
    ),
    Kind.UNKNOWN: (
        r"RAxML_(?:result|fastTree|rootedTree)\.(.*?)(?:\.RUN\.\d+)?|(.*)\.raxml\.bestTreeCollapsed"
    ),
    Kind.NO_GENE: (
        r"RAxML_()(?:info|log|parsimonyTree|randomTree|checkpoint|Majority\w+|Strict\w+)\..*"
        r"|(.*)\.raxml\.(?:start|last)Tree.*"
        r"|(.*)\.(?:log|iqtree|bionj|parstree|mldist|ckp|model|splits\.nex|best_(?:scheme|model)\.nex|cf\.\w+)"
    ),
    Kind.TREES: r"(.*)\.trees",
    Kind.TREE: (
        r"(.*)_phyml_tree(?:\.txt)?|(.*)[._]tree\.txt"
        r"|(.*)\.(?:nwk|newick|new|nw|nh|nhx|tre|tree|phb|dnd|fasttree)"
    ),
}
_KINDS = {kind: re.compile(pattern, re.IGNORECASE) for kind, pattern in _PATTERNS.items()}
_ALIGNMENT_ENDING = r"\.(?:fasta|fas|fa|fna|faa|phy|phylip|nex|nexus|aln|treefile|tre|tree|trees|nwk|raxml)"
_DERIVED_ENDING = (
    r"[._-](?:(?:re|un)?rooted|rr|collapsed?|pruned|shrunk|bs\d+|con|consensus|mcc|ccd\d|summary)"
)
_ENDING = re.compile(rf"(?i)(?<=.)(?:{_ALIGNMENT_ENDING}|({_DERIVED_ENDING}))$")
_SPECIES_TREE = re.compile(
    r"(?i)(^|[\W_])(species|sp_?tree|w?astral|dqtree|wqfm|supertree|concat|supermatrix)"
)


def describe(name: str) -> FileName:
    name = _COMPRESSED.sub("", name)
    kind, gene = Kind.UNKNOWN, name.rpartition(".")[0] or name
    for candidate, pattern in _KINDS.items():
        if found := pattern.fullmatch(name):
            kind, gene = candidate, found[found.lastindex or 0]
            break
    is_derived = False
    while ending := _ENDING.search(gene):
        gene, is_derived = gene[: ending.start()], is_derived or bool(ending[1])
    return FileName(kind, gene, is_derived)


@functools.lru_cache(64)
def is_sample_name(path: str) -> bool:
    name = re.split(r"[/\\]", path)[-1]
    return describe(name).kind == Kind.SAMPLE and not re.search(r"(?<!\.run\d)\.t$", name)


def is_compressed_name(name: str) -> bool:
    return bool(_COMPRESSED.search(name))


def is_archive_name(name: str) -> bool:
    return bool(_ARCHIVE.search(name))


def is_species_tree_name(name: str) -> bool:
    return bool(_SPECIES_TREE.search(name))


def natural_order(name: str) -> list[str | int]:
    return [int(part) if i % 2 else part for i, part in enumerate(re.split(r"([0-9]+)", name))]
