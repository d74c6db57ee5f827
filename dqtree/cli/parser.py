"""argparse, with errors that are short and say what to type instead."""

import argparse
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from dqtree.base.errors import suggestion
from dqtree.storage.addresses import redacted


class _StoreLast(argparse.Action):
    """Keeps the last value, as argparse does, and notes a flag whose earlier value is lost."""

    def __call__(
        self, parser: argparse.ArgumentParser, given: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        stored = vars(given).setdefault("stored", {})
        if flag and stored.setdefault(self.dest, value) != value:
            vars(given).setdefault("repeated", {})[self.dest] = flag
        setattr(given, self.dest, value)


class Parser(argparse.ArgumentParser):
    def __init__(self, instead: Mapping[str, str] | None = None, **settings: Any) -> None:
        """Make a parser. `instead` has our way to what other programs' flags do; a key may name several."""
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **settings)
        self._instead = {name: way for names, way in (instead or {}).items() for name in names.split()}
        self.register("action", None, _StoreLast)
        self.spellings: Mapping[str, str] = {}  # the flags of `dqtree infer` that have other names here

    def own_flags(self) -> dict[str, str]:
        """Return the words that messages use for each option that this command has."""
        return {name: name for name in self._option_string_actions} | dict(self.spellings)

    def parse_mixed(self, words: Sequence[str]) -> argparse.Namespace:
        """Parse words among which files may stand before, between and after the flags."""
        # The intermixed parser drops a "--".
        parse = self.parse_known_args if "--" in words else self.parse_known_intermixed_args
        flags = words[: words.index("--")] if "--" in words else words
        for name in (word.partition("=")[0] for word in flags):  # first, as a typo also causes other errors
            if name in self._instead or (name.startswith("--") and name not in self._option_string_actions):
                self._refuse(name)
        given, unknown = parse(words)
        if unknown:
            self._refuse(unknown[0])
        return given

    def error(self, message: str) -> NoReturn:
        self.exit(2, redacted(f"dqtree: error: {message} (see {self.prog} --help)\n"))

    def _refuse(self, word: str) -> NoReturn:
        way = self._instead.get(word)
        hint = f"; {way}" if way else suggestion(word.replace("_", "-"), self._option_string_actions)
        self.error(f"not supported by this command: {word}{hint}")

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            choices = list(map(str, action.choices))
            way = self._instead.get(f"{''.join(action.option_strings[:1])}={value}")
            hint = f"; {way}" if way else suggestion(str(value), choices)
            raise argparse.ArgumentError(action, f"{value!r} is not one of {', '.join(choices)}{hint}")
