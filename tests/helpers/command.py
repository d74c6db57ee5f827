"""Run the command as users do, and wait for things to happen."""

import subprocess
import sys
import time

DQTREE = [sys.executable, "-m", "dqtree"]


def run(*arguments, status=0, **options):
    command = [*DQTREE, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **options)
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return outcome
