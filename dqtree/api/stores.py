"""Make a store of gene trees, and describe one."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from dqtree.base.errors import InputError, flag
from dqtree.base.progress import log
from dqtree.options import Options, check_options
from dqtree.runs.run import hardware_of
from dqtree.scheduler.hardware import Client
from dqtree.scheduler.machine import usable_cores
from dqtree.scheduler.reading import import_store
from dqtree.storage.dataset import Dataset, ShardRef
from dqtree.storage.store.gene_store import open_store
from dqtree.storage.text.sources import Location, Trees


@dataclass(frozen=True)
class StoreInfo:
    taxa: tuple[str, ...]
    genes: int
    leaves: int
    shards: int
    genes_with_supports: int
    genes_with_lengths: int
    digest: str  # the report's input_digest
    warnings: tuple[str, ...]  # from the import


def import_genes(
    genes: Trees,
    store: Location,
    *,
    support_field: int | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
    timeout: float | None = None,
) -> StoreInfo:
    """Stream gene trees into a store. A store that is already there is replaced only by a complete one."""
    options = Options(threads=threads, workers=workers, scheduler=scheduler, client=client, timeout=timeout)
    check_options(options | {"support_field": support_field})
    with hardware_of(options).start() as engines:
        dataset = import_store(genes, os.fspath(store), support_field or 0, engines)
    info = _describe(dataset)
    for warning in info.warnings:
        log.warning("%s", warning)
    return info


def info(store: Location, *, verify: bool = False) -> StoreInfo:
    """Describe a store. With `verify`, read every shard and raise DqtreeError naming the damaged ones."""
    dataset = open_store(os.fspath(store))
    if verify:
        with ThreadPoolExecutor(usable_cores()) as pool:
            if faults := list(filter(None, pool.map(_fault_of, dataset.shards))):
                raise InputError("\n".join(faults))
    return _describe(dataset)


def _fault_of(shard: ShardRef) -> str | None:
    try:
        shard.load()
    except InputError as error:
        return str(error)
    return None


def _describe(dataset: Dataset) -> StoreInfo:
    survey, warnings = dataset.survey, list(dataset.warnings)
    if survey.most_fields > 1 and not dataset.support_field:
        warnings.append(
            f"labels hold several supports, and the store keeps the last; see {flag('support_field', 'N')}"
        )
    return StoreInfo(
        taxa=tuple(sorted(dataset.names)),
        genes=survey.genes,
        leaves=survey.leaves,
        shards=len(dataset.shards),
        genes_with_supports=survey.supported,
        genes_with_lengths=survey.measured,
        digest=dataset.digest,
        warnings=tuple(warnings),
    )
