"""Bring any mix of text and stores into one dataset: for a run, or for a store of its own."""

import contextlib
import itertools
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from dqtree.base.errors import InputError, cause_of
from dqtree.base.progress import show_progress
from dqtree.storage.addresses import redacted
from dqtree.storage.dataset import Dataset, HeldShard, ShardRef
from dqtree.storage.folders.finding import find_sources
from dqtree.storage.shard import Shard
from dqtree.storage.store.gene_store import StoreWriter, open_store
from dqtree.storage.store.stored_shard import write_shard
from dqtree.storage.survey import Survey
from dqtree.storage.text.assembly import Assembled
from dqtree.storage.text.passages import ReadingNotes
from dqtree.storage.text.reader import read_shards
from dqtree.storage.text.sources import StoreSource, TextSource, Trees


@contextlib.contextmanager
def open_dataset(
    trees: Trees,
    support_field: int,
    threads: int,
    held_bytes: int,
    scratch_parent: Path | None = None,
    most_names: int | None = None,
) -> Iterator[Dataset]:
    """Stores stay where they are. Text is held up to `held_bytes`; the rest goes to a scratch store."""
    lock, held, folders = threading.Lock(), [0], list[str]()
    with contextlib.ExitStack() as stack:

        def keep(number: int, shard: Shard) -> ShardRef:
            with lock:
                held[0] += shard.nbytes
                fits = held[0] <= held_bytes
                if not fits and not folders:
                    folders.append(stack.enter_context(_scratch_folder(scratch_parent)))
            if fits:
                return HeldShard(shard)
            return write_shard(shard, folders[0], f"shards/{number:06d}", is_scratch=True)

        yield _ingest(
            trees, keep, Dataset(support_field=support_field, most_names=most_names), threads, False
        )


def import_store(trees: Trees, address: str, support_field: int, threads: int) -> Dataset:
    with StoreWriter(address) as writer:
        dataset = _ingest(
            trees, writer.write, Dataset(support_field=support_field), threads, copy_stores=True
        )
        writer.commit(dataset)
    return dataset


def _scratch_folder(parent: Path | None) -> tempfile.TemporaryDirectory[str]:
    try:
        return tempfile.TemporaryDirectory(prefix="dqtree-scratch-", dir=parent)
    except OSError as error:
        raise InputError(f"cannot make a temporary folder: {cause_of(error)}; set TMPDIR") from None


def _ingest(
    trees: Trees, keep: Callable[[int, Shard], ShardRef], dataset: Dataset, threads: int, copy_stores: bool
) -> Dataset:
    reading_notes = ReadingNotes()
    sources = find_sources(trees, dataset.warnings)
    first = sources[0].name if isinstance(sources[0], TextSource) else redacted(sources[0].address)
    dataset.first_source = first if len(sources) == 1 else f"{first} and {len(sources) - 1:,} more"
    for is_text, run in itertools.groupby(sources, key=lambda source: isinstance(source, TextSource)):
        if is_text:
            texts = [source for source in run if isinstance(source, TextSource)]
            _add_text(dataset, texts, keep, reading_notes, threads)
            continue
        for source in run:
            assert isinstance(source, StoreSource)
            store = open_store(source.address)
            _agree_on_support_field(dataset, store, source.address, len(sources) == 1)
            shards = store.shards
            if copy_stores:
                shards = [keep(number, ref.load()) for number, ref in enumerate(shards, len(dataset.shards))]
            dataset.extend(shards, sorted(store.names), store.survey)
            dataset.warnings += store.warnings
    dataset.warnings += reading_notes.warnings()
    return dataset


def _add_text(
    dataset: Dataset,
    sources: list[TextSource],
    keep: Callable[[int, Shard], ShardRef],
    reading_notes: ReadingNotes,
    threads: int,
) -> None:
    first = len(dataset.shards)

    def describe(number: int, assembled: Assembled) -> tuple[list[ShardRef], list[str], Survey]:
        return [keep(first + number, assembled.shard)], assembled.shard.taxa, assembled.survey

    with contextlib.closing(
        read_shards(sources, describe, reading_notes, dataset.support_field, threads)
    ) as parts:
        for part in parts:
            dataset.extend(*part)
            show_progress(f"reading: {dataset.survey.genes:,} gene trees")


def _agree_on_support_field(dataset: Dataset, store: Dataset, address: str, is_alone: bool) -> None:
    """A store keeps one support for each branch, so its field was chosen at import."""
    fields = store.survey.most_fields
    wanted, kept = dataset.support_field, store.support_field
    if wanted and wanted != (kept or fields):
        raise InputError(
            f"{redacted(address)}: the store keeps support field {kept or fields}, not {wanted}; "
            "give --support-field when you import"
        )
    if is_alone:
        dataset.support_field = wanted or kept
