"""The options that `infer` and `score` share. Imports nothing heavy, as `--help` reads it."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, get_args

from dqtree.base.errors import InputError, flag

if TYPE_CHECKING:
    from dqtree.scheduler.hardware import Client

Annotation = Literal["pp", "full", "bootstrap", "none"]
WeightingChoice = Literal["auto", "hybrid", "support", "length", "none"]
LengthUnit = Literal["coalescent", "substitutions"]

DEFAULT_GENE_LENGTH = 1000
DEFAULT_REPLICATES = 100
DEFAULT_SEED = 1
DEFAULT_YULE_RATE = 0.5
DEFAULT_TIMEOUT = 30.0


class Options(TypedDict, total=False):
    """Each is the flag of the same name; None means the default. docs/reference.md describes them."""

    weighting: WeightingChoice | None
    support_range: tuple[float | None, float | None] | None
    support_field: int | None
    default_support: float | None
    collapse_below: float | None
    map: str | os.PathLike[str] | Mapping[str, str] | None
    species_pattern: str | None
    exclude: str | os.PathLike[str] | Sequence[str] | None
    outgroup: str | Sequence[str] | None
    annotate: Annotation | None
    yule_rate: float | None
    lengths: LengthUnit | None
    gene_length: float | None
    gene_table: bool | None
    gene_votes: str | os.PathLike[str] | None
    tagged: str | os.PathLike[str] | None
    seed: int | None
    threads: int | None
    workers: int | None
    scheduler: str | None
    client: "Client | None"
    memory_limit: int | None
    timeout: float | None


def check_options(options: Mapping[str, Any]) -> None:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    given = {name: value for name, value in options.items() if value is not None}
    check_choice("weighting", given.get("weighting", "auto"), get_args(WeightingChoice))
    check_choice("annotate", given.get("annotate", "pp"), get_args(Annotation))
    check_choice("lengths", given.get("lengths", "coalescent"), get_args(LengthUnit))
    if "gene_length" in given and given.get("lengths") != "substitutions":
        raise InputError(f"{flag('gene_length')} is only for {flag('lengths', 'substitutions')}")
    for name in given.keys() & {"support_field", "threads", "workers", "memory_limit"}:
        check_number(name, given[name], above=0, whole=True)
    for name in given.keys() & {"default_support", "collapse_below", "seed"}:
        check_number(name, given[name], whole=name == "seed")
    for name in given.keys() & {"timeout", "yule_rate", "gene_length"}:
        check_number(name, given[name], above=0)
    if len(engines := [name for name in ("threads", "workers", "scheduler", "client") if name in given]) > 1:
        raise InputError(f"{' and '.join(engines)} exclude each other; give one")
    if len(given.get("support_range", (0, 1))) != 2:
        raise InputError("the support range needs a minimum and a maximum")
    for bound in given.get("support_range", ()):
        check_number("support_range", 0 if bound is None else bound)
    if "species_pattern" in given:
        _check_pattern(given["species_pattern"])


def _check_pattern(pattern: str) -> None:
    try:
        groups = re.compile(pattern).groups
    except (re.error, TypeError) as error:
        raise InputError(f"{flag('species_pattern')} {pattern!r} is no regular expression: {error}") from None
    if not groups:
        raise InputError(
            f"{flag('species_pattern')} {pattern!r} needs brackets round the species, as in '^([^_]+)_'"
        )


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}")


def check_number(name: str, value: Any, above: float = -math.inf, whole: bool = False) -> None:
    is_number = hasattr(value, "__index__" if whole else "__float__") and not isinstance(value, bool)
    if not is_number or not above < value < math.inf:
        bound = "" if above == -math.inf else f" above {above:g}"
        raise InputError(f"{flag(name)} must be a {'whole ' if whole else ''}number{bound}, not {value!r}")
