"""Simulate replicates with estimated gene trees, in the layout that accuracy.py reads."""

import argparse
import itertools
from pathlib import Path

import numpy as np
from simulation import alignment, estimated, in_substitutions, pruned, species_tree, true_genes, with_rates

TAXA, GENES = 40, 100
HEIGHTS = (4.0, 12.0)  # of the species tree, in coalescent units
MISSING = (0.0, 0.4, 0.7)
DEPTH = 0.2  # substitutions per site from the root to a tip


def write_replicate(folder: Path, number: int, height: float, missing: float, fasttree: Path) -> str:
    rng = np.random.default_rng([number, int(height), int(100 * missing)])
    species = with_rates(rng, species_tree(rng, TAXA, height), DEPTH / height, 0.5)
    genes, names = true_genes(rng, species, GENES), [f"t{taxon}" for taxon in range(TAXA)]
    in_substitutions(genes, species, rng.lognormal(0, 0.6, GENES))
    kept = [pruned(gene, {name for name in names if rng.random() >= missing}) for gene in genes]
    name = f"{height:g}-{missing:g}-{number}"
    alignments = [alignment(rng, gene, int(rng.integers(100, 500))) for gene in kept if gene]
    (folder / f"{name}.nwk").write_text(estimated(fasttree, alignments))
    (folder / f"{name}.true").write_text(species.text())
    return f"fresh40\t{height:g}-{missing:g}\t{name}\t{name}.nwk\t{name}.true\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fasttree", type=Path, required=True, metavar="PROGRAM")
    parser.add_argument("--replicates", type=int, default=15, help="of each condition")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    with (given.folder / "replicates.tsv").open("w", buffering=1) as table:
        table.write("set\tcondition\treplicate\tgenes\ttrue\n")
        for condition in itertools.product(range(given.replicates), HEIGHTS, MISSING):
            table.write(write_replicate(given.folder, *condition, given.fasttree))


if __name__ == "__main__":
    main()
