"""A program that was written for a release still runs, and finds what it found then."""

import json
import subprocess
import sys

import pytest
from paths import ROOT


def differences(then, now, place=""):
    """A later release may add keys, and may round a sum otherwise."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key in then:
            yield from differences(then[key], now.get(key, "absent"), f"{place}/{key}")
    elif (
        isinstance(now, list) and "QC" in now and "QC" not in then
    ):  # a label's keys and values, and two more
        yield from (f"{place}: {old!r} is gone" for old in then if all(any(differences(old, n)) for n in now))
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for number, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, f"{place}/{number}")
    elif now != (pytest.approx(then, rel=1e-6, abs=1e-9) if isinstance(then, float) else then):
        yield f"{place}: {then!r} became {now!r}"


@pytest.mark.parametrize("release", sorted(ROOT.glob("tests/fixtures/release-*")), ids=lambda path: path.name)
def test_a_program_of_each_release_finds_the_same(release, tmp_path):
    command = [sys.executable, release / "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert (
        list(differences(json.loads((release / "results.json").read_text()), json.loads(done.stdout))) == []
    )
