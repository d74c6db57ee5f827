"""Run the command as users do, and wait for things to happen."""

import contextlib
import contextvars
import gc
import io
import os
import signal
import subprocess
import sys
import time
from unittest import mock

from dqtree.cli.main import main

DQTREE = [sys.executable, "-m", "dqtree"]


def run(*arguments, status=0, **options):
    command = [*DQTREE, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False, **options)
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done


def call(*arguments, status=0):
    """As `run`, but quickly, in this process. What the command changes in a process is put back."""
    out, errors = io.StringIO(), io.StringIO()
    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(setattr, sys, "unraisablehook", sys.unraisablehook)
        stack.callback(gc.set_threshold, *gc.get_threshold())
        stack.callback(gc.unfreeze)
        stack.enter_context(mock.patch.dict(os.environ))
        stack.enter_context(contextlib.redirect_stdout(out))
        stack.enter_context(contextlib.redirect_stderr(errors))
        try:
            code = contextvars.copy_context().run(main, list(map(str, arguments)))
        except SystemExit as end:
            code = end.code
    assert code == status, errors.getvalue()
    return subprocess.CompletedProcess(arguments, code, out.getvalue(), errors.getvalue())


def limited(resource_name, most):
    """Return the options that start a process under a limit such as "FSIZE"."""
    import resource  # Windows has none

    return {
        "preexec_fn": lambda: resource.setrlimit(getattr(resource, f"RLIMIT_{resource_name}"), (most, most))
    }


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return outcome
