"""Both vector widths give the same bits, and compiled kernels are kept wherever dqtree is installed."""

import os
import subprocess
import sys

import pytest
from command import run

from dqtree.kernels.lanes import LANES

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2"}


@pytest.mark.skipif(
    LANES != 8, reason="without AVX-512 all other tests run the narrow kernel, and the wide one cannot run"
)
def test_avx2_gives_the_same_bits(noisy_genes, tmp_path):
    environment = os.environ | AVX2 | {"NUMBA_CACHE_DIR": str(tmp_path)}
    code = "from dqtree.kernels.lanes import LANES; print(LANES)"
    assert int(subprocess.check_output([sys.executable, "-c", code], env=environment)) == 4
    arguments = ["infer", noisy_genes, "--annotate", "full", "--report", tmp_path / "report"]
    outcomes = []
    for env, is_first in ((environment, True), (environment, False), (os.environ, None)):
        done = run(*arguments, env=env)
        assert is_first in (None, "compiling" in done.stderr)
        outcomes.append((done.stdout, (tmp_path / "report").read_text().splitlines()[1]))
    assert len(set(outcomes)) == 1


def test_kernels_are_cached_when_neither_install_nor_home_is_writable(tmp_path):
    # A file in the place of a folder stops root as well.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "module.py").write_text(
        "from dqtree.storage.compiled import kernel\n"
        "@kernel\ndef double(x): return 2 * x\n"
        "print(double(2), sum(double.stats.cache_hits.values()))\n"
    )
    environment = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    environment |= {"HOME": str(tmp_path / "__pycache__"), "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "module.py"]
    assert [subprocess.check_output(command, env=environment, text=True) for _ in "12"] == ["4 0\n", "4 1\n"]
    assert list(tmp_path.glob("dqtree-kernels-*/**/*.nbc"))
