"""Measure the error of every method beside TREE-QMC, and rewrite docs/accuracy.md."""

import argparse
import logging
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from estimated_genes import error_tables, measured, replicates_in
from simulated_families import family_table
from tables import DOCS, fill
from true_genes import consistency_table, substitution_table, support_tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders", type=Path, nargs="*", help="each with a replicates.tsv; none: the true genes"
    )
    parser.add_argument("--work", type=Path, required=True, help="a folder for the results of each replicate")
    parser.add_argument(
        "--tree-qmc", type=Path, metavar="PROGRAM", help="for tables without a column tree_qmc"
    )
    parser.add_argument("--families", type=Path, nargs=2, metavar=("FASTTREE", "ASTRAL_PRO3"))
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(given.processes, initializer=logging.disable) as pool:
        if given.families:
            fill(DOCS / "accuracy.md", pool.submit(family_table, *given.families, given.work).result())
        elif rows := [row for folder in given.folders for row in replicates_in(folder)]:
            jobs = [pool.submit(measured, row, given.tree_qmc, given.work) for row in rows]
            fill(DOCS / "accuracy.md", error_tables([job.result() for job in jobs]))
        else:
            for job in [
                pool.submit(part) for part in (consistency_table, support_tables, substitution_table)
            ]:
                fill(DOCS / "accuracy.md", job.result())


if __name__ == "__main__":
    main()
