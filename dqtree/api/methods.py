"""The methods that `infer` offers, and the options that each can honour."""

import importlib
from collections.abc import Mapping
from dataclasses import dataclass

from dqtree.methods.task import Estimate, Task
from dqtree.options import WeightingChoice, flag
from dqtree.storage.errors import InputError
from dqtree.trees.tree import Tree


@dataclass(frozen=True)
class Method:
    home: str  # of its search, which is imported only when it is needed
    weighting: WeightingChoice
    options: frozenset[str]

    def search(self, task: Task) -> Estimate:
        module, function = self.home.split(":")
        found = getattr(importlib.import_module(f"dqtree.methods.{module}"), function)(task)
        return Estimate(found) if isinstance(found, Tree) else found


_ROOTS = frozenset({"outgroup"})
_WEIGHTS = _ROOTS | {"weighting", "default_support"}
_METHODS = {
    "wastral": Method(
        "wastral.search:search", "auto", _WEIGHTS | {"constraint", "guide", "effort", "checkpoint"}
    ),
    "astral3": Method("astral3.search:search", "none", _WEIGHTS | {"guide", "exact"}),
    "wqfm": Method("wqfm.search:search", "none", _ROOTS),
    "qdc": Method("distance.search:unweighted_search", "none", _ROOTS | {"distances"}),
    "wqdc": Method("distance.search:weighted_search", "none", _ROOTS | {"distances", "recursive"}),
    "wrtdc": Method("distance.rooted:search", "none", frozenset({"distances"})),
}
_RESTRICTED = frozenset().union(*(method.options for method in _METHODS.values()))


def choose_method(name: str, given: Mapping[str, object]) -> Method:
    method = _METHODS[name]
    for option in sorted(_RESTRICTED - method.options):
        value = given.get(option)
        if value is not None and value is not False and (option, value) != ("weighting", method.weighting):
            able = ", ".join(other for other in _METHODS if option in _METHODS[other].options)
            raise InputError(f"--method {name} cannot honour {flag(option)}; these methods can: {able}")
    return method
