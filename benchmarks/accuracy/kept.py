"""Keep what was found for each replicate, so that tables share it and an interrupted run can go on."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.inputs import Inputs, write_whole
from dqtree.scheduler.source_digest import source_digest


def kept(inputs: Inputs, genes: Path, question: str, answer: Callable[[], Any], peer: str = "") -> Any:
    """Return an answer about some genes. It is found anew if they, dqtree or the peer's command change."""
    program = " ".join(inputs.programs[peer]) if peer else source_digest()
    key = hashlib.sha256(f"{question}\0{program}\0".encode() + genes.read_bytes()).hexdigest()
    if not (path := inputs.work / "answers" / f"{key}.json").exists():
        write_whole(path, [json.dumps(answer())])
    return json.loads(path.read_text())
