"""How well a label in a text matches a name that is sought."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from enum import IntEnum

from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.units import QUALIFIER, unit_of

#: With more names than this, it is quicker to look at every line that has a letter.
MANY = 30
#: A solver prints its final value last, so only so many mentions of a name are read, unless all are taken from.
LAST = 2000


class Rank(IntEnum):
    """The least is the best. The examples are for the name `stress`."""

    EXACT = 0
    WITH_UNIT = 1  # stress (MPa)
    LOOSE = 2  # Stress, or stress(top)
    LOOSE_WITH_UNIT = 3  # Stress [MPa]
    HINT = 4  # max stress, which may be something else


def folded(name: str) -> str:
    """A name without its case, its spacing or the apostrophe that marks it as text."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).removeprefix("'").casefold())


class Names:
    def __init__(self, names: Iterable[str]) -> None:
        self._exact = dict.fromkeys(names)
        self._folded: dict[str, str | None] = {}
        for name in self._exact:
            self._folded[folded(name)] = None if folded(name) in self._folded else name

    def match(self, label: str) -> tuple[str, Rank] | None:
        """The one name that it stands for best."""
        stem, found = label, list[tuple[Rank, str]]()
        while stem and len(label) < 1000:
            if stem in self._exact:
                found.append((Rank.EXACT if stem == label else Rank.WITH_UNIT if unit_of(label) else Rank.LOOSE, stem))
            elif name := self._folded.get(folded(stem)):
                found.append((Rank.LOOSE if stem == label else Rank.LOOSE_WITH_UNIT, name))
            stem = stem[: qualifier.start()] if (qualifier := QUALIFIER.search(stem)) else ""
        return min(found, key=lambda pair: pair[0])[::-1] if found else None

    def lines_in(self, page: Page, spanned: Collection[str] = ()) -> list[int]:
        """Those that may hold a name: all for the `spanned` names, and the last for the others."""
        if len(self._exact) > MANY or not "".join(self._exact).isascii():
            return [number for number, line in enumerate(page.lines) if re.search(r"(?<![\d.])[^\W\d]", line)]
        text, positions, whole = page.text.lower(), list[int](), set(map(folded, spanned))
        for name in filter(None, self._folded):
            first, *rest = map(re.escape, name)
            # A pattern that begins with a plain letter is searched for far more quickly.
            pattern = rf"{first}(?<!\w{first}){''.join(f'[ _-]*+{letter}' for letter in rest)}(?!\w)"
            positions += [match.start() for match in re.finditer(pattern, text)][0 if name in whole else -LAST :]
        return list(dict.fromkeys(page.lines_of(sorted(positions), text)))
