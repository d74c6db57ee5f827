"""Species trees from gene trees, by quartets. `__all__` is the whole public API."""

import importlib
import os
from typing import TYPE_CHECKING

from dqtree.base.errors import ClusterError, DqtreeError, InputError
from dqtree.version import __version__

# In a checkout, storage/ and scheduler/ stand beside this folder and not inside it.
_HERE = os.path.dirname(__file__)
if not os.path.isdir(os.path.join(_HERE, "storage")):
    __path__.append(os.path.dirname(_HERE))

if TYPE_CHECKING:
    from dqtree.api.comparison import Comparison, compare
    from dqtree.api.inference import infer, score, score_trees
    from dqtree.api.quartets import QuartetTable, count_quartets, quartet_supertree
    from dqtree.api.stores import StoreInfo, import_genes, info
    from dqtree.output.branch import Branch
    from dqtree.output.result import Result, load_result

__all__ = [
    "Branch",
    "ClusterError",
    "Comparison",
    "DqtreeError",
    "InputError",
    "QuartetTable",
    "Result",
    "StoreInfo",
    "__version__",
    "compare",
    "count_quartets",
    "import_genes",
    "infer",
    "info",
    "load_result",
    "quartet_supertree",
    "score",
    "score_trees",
]

# These load numba, which `dqtree --help` must not wait for.
_HOMES = {
    "load_result": "output.result",
    "Comparison": "api.comparison",
    "compare": "api.comparison",
    "QuartetTable": "api.quartets",
    "count_quartets": "api.quartets",
    "quartet_supertree": "api.quartets",
    "Branch": "output.branch",
    "Result": "output.result",
    "StoreInfo": "api.stores",
    "import_genes": "api.stores",
    "infer": "api.inference",
    "info": "api.stores",
    "score": "api.inference",
    "score_trees": "api.inference",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'dqtree' has no attribute {name!r}")
        return getattr(importlib.import_module(f"dqtree.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
