"""Write a laid-out tree as Newick or NEXUS."""

import re
from collections.abc import Callable, Sequence

from dqtree.output.summary import UNIT_NAMES
from dqtree.results.branch import Branch, known_factors
from dqtree.results.layout import Node
from dqtree.results.outcome import Outcome
from dqtree.support.bootstrap import greedy_consensus

NEXUS_ENDINGS = (".nex", ".nxs", ".nexus")
_NEEDS_QUOTES = re.compile(r"""[\s()\[\]':;,"={}\\]""")
_UNTESTABLE = 15 + 1e-9  # genes; the chi-square test needs more than five for each topology


def quoted(name: str, always: bool = False) -> str:
    return "'" + name.replace("'", "''") + "'" if always or _NEEDS_QUOTES.search(name) else name


def nexus_label(name: str) -> str:
    return quoted(name, always=not name.isalnum() or name.isdigit())


def braced(names: Sequence[str]) -> str:
    return "{" + ",".join(map(quoted, names)) + "}"


def number(value: float) -> str:
    return "0" if value < 1e-300 else f"{value:.7g}"  # some readers fail on denormal numbers


_LABELS: dict[str, Callable[[Branch], str]] = {
    "none": lambda branch: "",
    "pp": lambda branch: number(round(branch.pp[0], 6)),
    "full": lambda branch: f"'[{';'.join(_values(branch))}]'",
    "bootstrap": lambda branch: number(branch.bootstrap or 0),
    "concordance": lambda branch: f"'[{';'.join(_factors(branch))}]'",
    # ASTRAL's further labels
    "quartet support": lambda branch: number(round(100 * branch.q[0], 2)),
    "posteriors": lambda branch: f"'[{';'.join(_values(branch)[:3])}]'",
    "shares": lambda branch: f"'[{';'.join(_values(branch)[6:9])}]'",
    "percent": lambda branch: number(100 * (branch.bootstrap or 0)),
    "polytomy": lambda branch: number(branch.polytomy_p) if branch.effective_genes > _UNTESTABLE else "NA",
    "astral full": lambda branch: f"'[{';'.join(_astral_values(branch))}]'",
}


def branch_label(branch: Branch, style: str) -> str:
    return _LABELS[style](branch)


def as_newick(nodes: Sequence[Node], style: str) -> str:
    def describe(node: Node) -> str:
        text = branch_label(node.branch, style) if node.branch else quoted(node.name)
        return text if node.length is None or style == "none" else f"{text}:{number(node.length)}"

    return nested(nodes, describe)


def as_lines(outcomes: Sequence[Outcome]) -> str:
    """Return a line of Newick for each tree."""
    return "".join(as_newick(outcome.nodes, outcome.labels) + "\n" for outcome in outcomes)


def as_astral_bootstrap(outcome: Outcome) -> str:
    """Return the replicates' trees, their greedy consensus with percentages, and the tree of all genes."""
    (consensus, shares), names = greedy_consensus(outcome.replicates), outcome.findings.names
    labels = [number(100 * shares[clade]) for clade in reversed(list(consensus.downwards()))]
    trees = [as_topology(nodes, names) for nodes in outcome.replicates]
    return "\n".join([*trees, as_topology(consensus.to_postfix(), names, labels), as_lines([outcome])])


def as_topology(nodes: Sequence[int], names: Sequence[str], labels: Sequence[str] = ()) -> str:
    """Return a tree in postfix as bare Newick. `labels` has one for each inner node below the top."""
    laid_out, remaining = [], iter(labels)
    for node in nodes[:-3]:
        laid_out.append(Node(-node, next(remaining, "")) if node < 0 else Node(0, quoted(names[node])))
    laid_out += [Node(0, quoted(names[nodes[-2]])), Node(1 - nodes[-3])]
    return nested(laid_out, lambda node: node.name)


def as_nexus(outcomes: Sequence[Outcome]) -> str:
    """Return NEXUS with every value in a comment, as BEAST writes them and FigTree and ggtree read them."""
    trees, annotate, length_unit = [o.nodes for o in outcomes], outcomes[0].labels, outcomes[0].length_unit
    names = sorted({node.name for nodes in trees for node in nodes if not node.children})
    numbers, labels = {name: n for n, name in enumerate(names, 1)}, [nexus_label(name) for name in names]
    titles = ["species"] if len(trees) == 1 else [f"species{n}" for n in range(1, len(trees) + 1)]
    return "\n".join(
        [
            "#NEXUS",
            *([] if length_unit == "coalescent" else [f"[Branch lengths are in {UNIT_NAMES[length_unit]}.]"]),
            "Begin taxa;",
            f"\tDimensions ntax={len(labels)};",
            "\tTaxlabels",
            *(f"\t\t{label}" for label in labels),
            "\t\t;",
            "End;",
            "Begin trees;",
            "\tTranslate",
            ",\n".join(f"\t\t{n} {label}" for n, label in enumerate(labels, 1)),
            "\t\t;",
            *(
                f"tree {t} = {_nexus_tree(nodes, numbers, annotate)}"
                for t, nodes in zip(titles, trees, strict=True)
            ),
            "End;",
        ]
    )


def _nexus_tree(nodes: Sequence[Node], numbers: dict[str, int], annotate: str) -> str:
    has_lengths = annotate != "none" and any(node.length is not None for node in nodes)

    def describe(node: Node) -> str:
        text = "" if node.children else str(numbers[node.name])
        if (branch := node.branch) and annotate != "none":
            extras = (
                f"effective_genes={number(branch.effective_genes)},polytomy_p={number(branch.polytomy_p)}"
            )
            extras += ",undecided=1" * bool(branch.is_undecided)
            extras += "".join(f",{factor}" for factor in _factors(branch))
            text += f"[&id={branch.id},{','.join(_values(branch))},{extras}]"
        # Those programs cannot draw a tree in which some lengths are absent.
        return f"{text}:{number(node.length or 0)}" if has_lengths and node is not nodes[-1] else text

    return f"[&{'R' if nodes[-1].children == 2 else 'U'}] {nested(nodes, describe)}"


def _values(branch: Branch) -> list[str]:
    triples = {"pp": branch.pp, "f": branch.f, "q": branch.q}
    values = [f"{key}{i}={number(value)}" for key in triples for i, value in enumerate(triples[key], 1)]
    return values if branch.bootstrap is None else [*values, f"bootstrap={number(branch.bootstrap)}"]


def _factors(branch: Branch) -> list[str]:
    return [f"{name}={number(value)}" for name, value in known_factors(branch).items()]


def _astral_values(branch: Branch) -> list[str]:
    values = _values(branch)
    return [
        *values[6:9],
        *values[3:6],
        *values[:3],
        f"QC={branch._quartets}",
        f"EN={number(branch.effective_genes)}",
    ]


def nested(nodes: Sequence[Node], describe: Callable[[Node], str]) -> str:
    """Return Newick in which each node has the text that `describe` gives it."""
    stack: list[str] = []
    for node in nodes:
        if node.children:
            stack[-node.children :] = [f"({','.join(stack[-node.children :])}){describe(node)}"]
        else:
            stack.append(describe(node))
    return stack[0] + ";"
