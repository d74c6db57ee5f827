"""What a step costs on dask when there is nothing to compute."""

import operator
import statistics
import time
from collections.abc import Iterator

from inputs import Inputs
from measure import Row

import dqtree
from dqtree.genes.gene_set import Recipe
from dqtree.kernels.weighting import Weighting
from dqtree.scheduler.engine import View
from dqtree.scheduler.hardware import Hardware
from dqtree.storage.ingest import open_dataset

_STEPS = 30


def step_overhead(inputs: Inputs) -> Iterator[Row]:
    # Enough shards to give each of 32 workers some.
    with open_dataset(inputs.first_genes("sim 48x449450", 200_000), 0, 2, 0) as dataset:
        view = View(
            "all",
            Recipe(
                {name: n for n, name in enumerate(dataset.names)}, len(dataset.names), Weighting()
            ).prepare,
        )
        for workers in (2, 8, 32):
            hardware = Hardware(dqtree.__version__, 600, workers=workers)
            with hardware.connect() as client, hardware.engine(dataset, client) as engine:
                times = []
                for _ in range(_STEPS):
                    start = time.perf_counter()
                    engine.sum(view, operator.attrgetter("size"))
                    times.append(time.perf_counter() - start)
            yield {"key": f"{workers}", "seconds": statistics.median(times)}
