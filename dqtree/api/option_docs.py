"""Show the options that several functions share in the `help()` of each."""

import inspect
import re
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from dqtree.options import Options

Function = TypeVar("Function", bound=Callable[..., Any])

_HEADING = "Keyword Args:"


def spelling_out_options(
    described_in: Callable[..., Any] | None = None, without: Collection[str] = ()
) -> Callable[[Function], Function]:
    """Puts each option in the signature, and copies its entry from the docstring of `described_in`."""

    def decorate(function: Function) -> Function:
        signature, names = (
            inspect.signature(function),
            [n for n in Options.__annotations__ if n not in without],
        )
        *own, _ = signature.parameters.values()
        options = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None) for name in names]
        plain = [
            parameter.replace(annotation=parameter.empty) for parameter in own
        ]  # the docstring has the types
        function.__dict__["__signature__"] = signature.replace(parameters=plain + options)
        if described_in and (text := inspect.getdoc(described_in)):
            entries = re.findall(r"(?m)^(    (\w+): .*(?:\n {8}.*)*)", text.partition(_HEADING)[2])
            kept = [entry for entry, name in entries if name in names]
            function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", _HEADING, *kept])
        return function

    return decorate
