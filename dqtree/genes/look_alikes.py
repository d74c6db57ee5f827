"""Names that are probably one taxon, written in two ways."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from dqtree.base.errors import excerpt, flag

_SEPARATORS = re.compile(r"""[\s_.,;:'"-]+""")
# MAFFT marks a sequence that it reversed with _R_, and HybPiper numbers paralogs .main, .0, .1 and so on.
_PIPELINE_MARKS = re.compile(r"^(?:_R_)+|\.(?:main|\d{1,2})$")
_SURE_MARK = re.compile(r"^_R_|\.main$")
_LISTED = 5


def plain_form(name: str) -> str:
    return _SEPARATORS.sub(" ", unicodedata.normalize("NFKC", name).casefold()).strip()


def look_alikes(names: Sequence[str]) -> Iterator[str]:
    by_form, by_stem = defaultdict(list), defaultdict(list)
    for name in names:
        by_form[plain_form(name)].append(name)
        by_stem[_PIPELINE_MARKS.sub("", name)].append(name)
    if alike := _listed(by_form.values()):
        yield f"names that differ only in case, spaces or punctuation count as different taxa: {alike}"
    # sp.1 and sp.2 alone are two species.
    marked = (group for stem, group in by_stem.items() if stem in group or any(map(_SURE_MARK.search, group)))
    if alike := _listed(marked):
        yield (
            "names that differ only in a pipeline's mark for a reversed sequence or a paralog count as "
            f"different taxa: {alike}; join them with {flag('map')}, or leave some out with {flag('exclude')}"
        )


def _listed(groups: Iterable[list[str]]) -> str:
    alike = [" and ".join(map(excerpt, group[:_LISTED])) for group in groups if len(group) > 1]
    return "; ".join(alike[:_LISTED]) + (f"; {len(alike) - _LISTED:,} more" if len(alike) > _LISTED else "")
