"""dqtree runs without the calls that Windows lacks. They are taken away in every process of a run."""

import os
import subprocess
import sys

import pytest
from command import run

import dqtree

# The standard library and dask choose their ways by the platform's name, so only dqtree is denied them.
TAKE_AWAY = """
import builtins, ctypes, os, signal, sys, types

class Without(types.ModuleType):
    def __init__(self, module, names):
        vars(self).update({name: value for name, value in vars(module).items() if name not in names.split()})

def no_c_library(name):
    raise TypeError("expected str, not NoneType")

poorer = {
    "os": Without(os, "getuid geteuid sched_getaffinity kill killpg fork pread sysconf uname"),
    "signal": Without(signal, "pthread_sigmask pthread_kill SIGPIPE SIGKILL SIGHUP"),
    "ctypes": types.SimpleNamespace(CDLL=no_c_library),
}
usual_import = builtins.__import__

def poorer_import(name, importer=None, *more, **named):
    if (importer or {}).get("__name__", "").startswith("dqtree"):
        if name in ("fcntl", "resource", "pwd", "termios"):
            raise ModuleNotFoundError(name)
        if name in poorer:
            return poorer[name]
    return usual_import(name, importer, *more, **named)

builtins.__import__ = poorer_import
"""


@pytest.fixture
def poorer(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(TAKE_AWAY)
    return {"env": os.environ | {"PYTHONPATH": str(tmp_path), "TMPDIR": str(tmp_path)}, "cwd": tmp_path}


def printed_by(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, **options
    ).stdout


def test_runs_on_threads_and_workers(example, poorer):
    run("import", example, "store", **poorer)
    for flags in (["--checkpoint", "kept"], ["--workers", 1]):
        assert run("infer", "store", *flags, **poorer).stdout.strip() == dqtree.infer(example).newick


def test_the_folder_for_kernels_needs_no_user_id(poorer):
    code = "from dqtree.base.platforms import private_temporary_folder as folder; print(folder('kernels'))"
    assert printed_by(code, **poorer).strip() == str(poorer["cwd"] / "kernels")


def test_a_dropped_interrupt_comes_again(poorer):
    code = (
        "import time\nfrom dqtree.base.platforms import signal_main_thread\n"
        "try:\n    signal_main_thread(2)\n    time.sleep(1)\nexcept KeyboardInterrupt:\n    print('stopped')"
    )
    assert printed_by(code, **poorer) == "stopped\n"


def test_names_are_printed_in_a_code_page_that_lacks_their_letters():
    done = run("compare", "((Ω,b),c,d);", "((Ω,c),b,d);", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert "only in A" in done.stdout
    done = run("infer", "((Ω,b),c,d);", env=os.environ | {"PYTHONIOENCODING": "cp1252"}, encoding="utf-8")
    assert "Ω" in done.stdout
