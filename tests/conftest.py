import os
import sys

import pytest
from hypothesis import HealthCheck, settings
from paths import ROOT

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.register_profile("fresh", settings.get_profile("seeded"), derandomize=False, print_blob=True)
settings.load_profile("seeded")


def pytest_runtest_setup(item):
    if item.get_closest_marker("posix") and os.name != "posix":
        pytest.skip("needs the signals, limits, permissions or shell of Linux or macOS")
    if item.get_closest_marker("linux") and sys.platform != "linux":
        pytest.skip("needs the devices or limits of Linux")


@pytest.fixture(scope="session")
def example():
    return ROOT / "examples" / "genes.nwk"


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    if not (folder / "cases.json").exists():
        pytest.skip("the published data sets are not beside the project")
    return folder


@pytest.fixture(scope="session")
def noisy_genes(tmp_path_factory):
    """Several shards of genes that disagree enough to keep a search busy."""
    from trees import noisy_gene_text

    path = tmp_path_factory.mktemp("genes") / "noisy.nwk"
    path.write_text(noisy_gene_text(taxa=40, genes=1200, moves=25, seed=1)[0])
    return path
