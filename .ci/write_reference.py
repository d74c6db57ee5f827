"""Write the reference of commands, warnings and the Python API from the code that declares them."""

import argparse
import inspect
import re
import textwrap
import typing
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import dqtree
from dqtree import options
from dqtree.base.run_warnings import ADVICE
from dqtree.cli.main import build_parser
from dqtree.methods.catalogue import METHODS

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "reference"
OF_METHODS = (options.Weights, options.MethodChoice, options.Search, options.Annotations, options.Files)
OF_OTHERS = (
    options.FlowTest,
    options.FlowFiles,
    options.CladePlot,
    options.WrittenGenes,
    options.FactorSearch,
)
GROUPS = (options.Reading, *OF_METHODS, *OF_OTHERS, options.Hardware)
_EVERYWHERE = ("--help", "--quiet", "--verbose")


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def quoted(names: Collection[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def link_to(group: type, taken: list[str], offered: list[str]) -> str:
    """Return a link to a group of options, with which of them are taken if not all are."""
    link = f"[{group.__doc__}](options.md#{re.sub('[^a-z ]', '', group.__doc__.lower()).replace(' ', '-')})"
    if not (left := [name for name in offered if name not in taken]):
        return link
    return f"{link} (not {quoted(left)})" if len(left) < len(taken) else f"{link} (only {quoted(taken)})"


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def options_text() -> Iterator[str]:
    for group in GROUPS:
        rows = [option_row(*pair, group in OF_METHODS) for pair in options.declared(group).items()]
        yield from (f"## {group.__doc__}", table(["Option", "Default", "Meaning"], rows))


def option_row(name: str, option: options.Option, is_of_methods: bool) -> list[str]:
    value = option.metavar if isinstance(option.metavar, str) else " ".join(option.metavar)
    spelling = f"{flag_of(name)} {value}".strip() if option.has_flag else f"{name}="
    meaning = [capitalised(option.help)]
    if choices := option.choices or (list(METHODS) if name == "method" else ()):
        meaning.append(f"One of {quoted(choices)}")
    if is_of_methods and 0 < len(able := [m.name for m in METHODS.values() if name in m.options]) < len(
        METHODS
    ):
        meaning.append(f"For {quoted(able)}")
    meaning += [f"In Python also {option.in_python}"] * bool(option.in_python)
    return [f"`{spelling}`", option.default, ". ".join(meaning)]


def commands_text() -> Iterator[str]:
    [commands] = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        own, links = [], []
        for section in parser._action_groups:
            group = next((group for group in GROUPS if group.__doc__.lower() == section.title), None)
            offered = [flag_of(n) for n, o in options.declared(group).items() if o.has_flag] if group else []
            flags = {
                (action.option_strings or [action.dest])[-1]: action for action in section._group_actions
            }
            own += [action for flag, action in flags.items() if flag not in offered and not is_common(action)]
            links += [link_to(group, [flag for flag in offered if flag in flags], offered)] if group else []
        yield from (f"## dqtree {name}", parser.description)
        yield from [table(["Argument", "Meaning"], list(map(argument_row, own)))] * bool(own)
        yield from [f"Options: {'; '.join(links)}."] * bool(links)


def is_common(action: argparse.Action) -> bool:
    return action.nargs == 0 and action.option_strings[-1] in _EVERYWHERE


def argument_row(action: argparse.Action) -> list[str]:
    value = "" if action.nargs == 0 else action.metavar or f"{{{','.join(map(str, action.choices))}}}"
    spelling = f"{', '.join(action.option_strings)} {value}{'...' * (action.nargs == '+')}".strip()
    return [f"`{spelling}`", capitalised(action.help)]


def warnings_text() -> Iterator[str]:
    yield table(["Code", "What to do"], [[f"`{code}`", advice] for code, advice in ADVICE.items()])


def python_text() -> Iterator[str]:
    public = {name: getattr(dqtree, name) for name in dqtree.__all__ if name != "__version__"}
    ordered = sorted(public, key=lambda name: (inspect.isclass(public[name]), name not in ("infer", "read")))
    for name in ordered:
        thing = public[name]
        yield from described(f"## {name}", f"dqtree.{name}", thing)
        members = {key: member for key, member in vars(thing).items() if not key.startswith("_")}
        for key, member in members.items():
            if inspect.isfunction(member):
                yield from described(f"### {name}.{key}", key, member)


def described(heading: str, name: str, thing: Any) -> Iterator[str]:
    """Yield the paragraphs for a function or a class, from its signature and its docstring."""
    summary, *pieces = re.split(r"(?m)^([A-Z][a-z]+(?: Args)?):\n", inspect.getdoc(thing))
    sections = {title: textwrap.dedent(text).strip() for title, text in zip(*[iter(pieces)] * 2, strict=True)}
    yield heading
    if inspect.isfunction(thing):
        yield f"`{name}{plain_signature(thing)}`"
    elif issubclass(thing, Exception):
        yield f"A subclass of `{thing.__base__.__name__}`."
    yield summary.strip()
    properties = [
        [key, member.__doc__] for key, member in vars(thing).items() if isinstance(member, property)
    ]
    named = {"Parameter": entries(sections.get("Args", "")), "Raises": entries(sections.get("Raises", ""))}
    named["Attribute"] = entries(sections.get("Attributes", "")) + properties
    for title in ("Parameter", "Attribute"):
        yield from [table([title, "Meaning"], [[f"`{key}`", text] for key, text in named[title]])] * bool(
            named[title]
        )
    if "Keyword Args" in sections:
        yield f"Keywords: {'; '.join(keyword_links(thing))}."
    if "Returns" in sections:
        yield f"**Returns:** {sections['Returns']}"
    if named["Raises"]:
        yield " ".join(f"**Raises `{error}`:** {cause}" for error, cause in named["Raises"])
    if "Example" in sections:
        yield f"```pycon\n{sections['Example']}\n```"


def entries(section: str) -> list[list[str]]:
    """Return the name and the text of each entry in a section of a docstring."""
    return [" ".join(entry.split()).split(": ", 1) for entry in re.split(r"\n(?=\S)", section) if entry]


def plain_signature(function: Any) -> inspect.Signature:
    parameters = inspect.signature(function).parameters.values()
    return inspect.Signature([p.replace(annotation=p.empty) for p in parameters if p.name != "self"])


def keyword_links(function: Any) -> Iterator[str]:
    *_, keywords = inspect.signature(function).parameters.values()
    left = options.declared(*typing.get_args(keywords.annotation))

    def shared_with(group: type) -> list[str]:
        return [name for name, option in options.declared(group).items() if left.get(name) is option]

    # Groups that it takes whole come first, as `seed` and `outgroup` stand in several.
    for group in sorted(GROUPS, key=lambda group: len(shared_with(group)) < len(options.declared(group))):
        if taken := shared_with(group):
            yield link_to(group, taken, list(options.declared(group)))
            left = {name: option for name, option in left.items() if name not in taken}


def current_pages() -> dict[Path, str]:
    """Return each page's text: its own introduction, and below the mark what the code declares."""
    mark = "<!-- The rest is written from the code, by `make reference`. -->"
    parts = {
        "commands": commands_text,
        "options": options_text,
        "warnings": warnings_text,
        "python": python_text,
    }
    pages = {FOLDER / f"{name}.md": "\n\n".join([mark, *part()]) + "\n" for name, part in parts.items()}
    return {page: page.read_text(encoding="utf-8").partition(mark)[0] + text for page, text in pages.items()}


if __name__ == "__main__":
    for path, content in current_pages().items():
        path.write_text(content, encoding="utf-8")
