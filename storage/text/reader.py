"""Stream text sources into shards, on several threads and in bounded memory."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from dqtree.storage.text.assembly import Assembled, assemble
from dqtree.storage.text.passages import Passage, ReadingNotes, read_passages
from dqtree.storage.text.sources import TextSource
from dqtree.storage.text.splitter import LEAVES

Kept = TypeVar("Kept")

_MIN_GENES = 25  # a kernel pays about two genes' time for each shard
_FIRST_SHARD, _LARGEST_SHARD = 2**13, 2**18
MAX_THREADS = 16  # the splitter feeds no more, and each holds a shard's text


def read_shards(
    sources: Iterable[TextSource],
    keep: Callable[[int, Assembled], Kept],
    reading_notes: ReadingNotes,
    support_field: int = 0,
    threads: int = 1,
) -> Generator[Kept, None, None]:
    """What `keep` returns for each shard and its number, in order. It runs on the parsing threads."""

    def finish(number: int, passages: list[Passage]) -> Kept:
        assembled = assemble(passages, support_field)
        if assembled.legacy_file:
            reading_notes.legacy_file = assembled.legacy_file
        return keep(number, assembled)

    batches = enumerate(_batches(p for source in sources for p in read_passages(source, reading_notes)))
    if threads == 1:
        yield from (finish(*batch) for batch in batches)
        return
    threads = min(threads, MAX_THREADS)
    with ThreadPoolExecutor(threads + 1) as pool:  # one more, as each waits for zarr and the disk at times
        pending: deque[Future[Kept]] = deque()
        for batch in batches:
            pending.append(pool.submit(finish, *batch))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        yield from (future.result() for future in pending)


def _batches(passages: Iterable[Passage]) -> Iterator[list[Passage]]:
    """Cut the trees into shards by their leaves alone, so that no file layout changes a sum.

    Early shards are small, so that a small input still feeds several cores.
    """
    batch: list[Passage] = []
    number = genes = leaves = 0
    for passage in passages:
        while len(passage.spans):
            wanted = min(_FIRST_SHARD << min(number // 8, 10), _LARGEST_SHARD)
            totals = leaves + np.cumsum(passage.spans[:, LEAVES])
            needed = max(int(np.searchsorted(totals, wanted)) + 1, _MIN_GENES - genes)
            batch.append(passage[:needed])
            if needed > len(totals):
                genes, leaves = genes + len(totals), int(totals[-1])
                break
            yield batch
            passage, batch, number, genes, leaves = passage[needed:], [], number + 1, 0, 0
    if batch:
        yield batch
