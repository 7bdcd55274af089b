"""The lines of a NOMAD parameter file, and its ways to write a flag, a number and a vector."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from dfopt.evaluators.errors import InputError
from dfopt.evaluators.text.numbers import read_number
from dfopt.parameters.nomad.keywords import RENAMED

WORD = re.compile(r""""([^"]*)"|'([^']*)'|\u201c([^\u201d]*)\u201d|(#.*)|([^\s#]+(?:(?<![\d)\]])#\S*)?)""")
FLAGS = dict.fromkeys(("y", "yes", "1", "true"), True) | dict.fromkeys(("n", "no", "0", "false"), False)
BRACKETS = {"(": ")", "[": "]"}


@dataclass(frozen=True)
class Entry:
    #: As written, in capitals.
    keyword: str
    words: Sequence[str]
    source: Path | str
    line: int | None

    @property
    def name(self) -> str:
        """The keyword in NOMAD 4's spelling."""
        return RENAMED.get(self.keyword, self.keyword)

    @property
    def is_off(self) -> bool:
        return len(self.words) == 1 and (FLAGS.get(self.words[0].lower()) is False or read_number(self.words[0]) == 0)

    def error(self, message: str) -> InputError:
        return InputError(self.source, self.line, f"{self.keyword:.80}: {message}")

    def word(self) -> str:
        if len(self.words) != 1:
            raise self.error(f"it takes one value, and has {len(self.words)}. Quote a value that holds spaces.")
        return self.words[0]

    def flag(self) -> bool:
        if (word := self.word().lower()) not in FLAGS:
            raise self.error(f"{self.word()!r:.80} is not valid. Write yes or no.")
        return FLAGS[word]

    def number(self, word: str | None = None) -> float:
        word = self.word() if word is None else word
        if (value := read_number(word.replace("\u2212", "-"))) is None:
            raise self.error(f"{word!r:.80} is not a number. Write one, such as 1.5 or 1e-3.")
        return value

    def count(self, word: str | None = None) -> int | None:
        """None for no limit, which is INF, or -1 in NOMAD 3."""
        value = self.number(word)
        if value in (math.inf, -1):
            return None
        if value < 0 or not value.is_integer():
            raise self.error(f"{value:g} is not valid. Write a whole number, or INF.")
        return int(value)

    def terms(self) -> list[str]:
        """The words of a vector, with brackets apart."""
        return [term for word in self.words for term in re.findall(r"[()\[\]]|[^\s()\[\]]+", word) if term != ","]

    def elements(self, size: int, terms: Sequence[str] | None = None) -> Iterator[tuple[int, str | None]]:
        """Each position that `( a b )`, `* v`, `i v` or `i-j v` gives a word to. The word is None after `i` alone."""
        terms = self.terms() if terms is None else terms
        if terms and terms[0] in BRACKETS:
            if terms[-1] != BRACKETS[terms[0]] or len(terms) == 1:
                raise self.error(f"the vector is not closed. End it with {BRACKETS[terms[0]]}.")
            terms = terms[1:-1]
        elif 0 < len(terms) <= 2:
            yield from ((position, terms[1] if terms[1:] else None) for position in self._positions(terms[0], size))
            return
        if len(terms) != size:
            raise self.error(f"{len(terms)} values for DIMENSION {size}. Give one each between ( and ), or `* value`.")
        yield from ((position, term.removesuffix(",")) for position, term in enumerate(terms))

    def _positions(self, term: str, size: int) -> range:
        if term == "*":
            return range(size)
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", term)
        if match is None or not int(match[1]) <= int(match[2] or match[1]) < size:
            raise self.error(f"{term!r:.80} is no index from 0 to {size - 1}. Write `* value` or ( a b … ).")
        return range(int(match[1]), int(match[2] or match[1]) + 1)


def parse_entries(text: str, source: Path | str) -> list[Entry]:
    entries: list[Entry] = []
    continued: list[str] | None = None
    for number, line in enumerate(text.split("\n"), 1):
        words = [] if line.lstrip().startswith("%") else _words(line)
        if not words:
            continue
        if continued is not None and not re.fullmatch(r"[A-Za-z]\w{3,}|[Xx]0", words[0]):
            continued += words
        else:
            continued = words[1:]
            entries.append(Entry(words[0].upper(), continued, source, number if isinstance(source, Path) else None))
            if any(
                word.startswith(("'", '"')) and word[0] not in word[1:] and line.count(word[0]) % 2 for word in words
            ):
                raise entries[-1].error("a quote is not closed. Close it.")
        if not continued or not continued[0].startswith(("(", "[")) or continued[-1].endswith((")", "]")):
            continued = None  # only an open vector goes on in the next line
    return entries


def _words(line: str) -> list[str]:
    return [match[match.lastindex or 0] for match in WORD.finditer(line) if match[4] is None]


class Entries:
    """The entries by keyword. It remembers which have been asked for."""

    def __init__(self, entries: Sequence[Entry]) -> None:
        self.written = entries
        self._by_name: dict[str, list[Entry]] = {}
        for entry in entries:
            self._by_name.setdefault(entry.name, []).append(entry)
        self._used: set[str] = set()

    @property
    def unused(self) -> list[Entry]:
        return [entries[0] for name, entries in self._by_name.items() if name not in self._used]

    def all(self, name: str) -> list[Entry]:
        self._used.add(name)
        return self._by_name.get(name, [])

    def one(self, name: str) -> Entry | None:
        entries = self.all(name)
        for entry in entries[1:]:
            if replace(entry, line=entries[0].line) != entries[0]:
                raise entry.error(f"this is given twice, first on line {entries[0].line}. Remove one.")
        return entries[0] if entries else None

    def flag(self, name: str, default: bool = False) -> bool:
        entry = self.one(name)
        return default if entry is None else entry.flag()

    def count(self, name: str) -> int | None:
        entry = self.one(name)
        return None if entry is None else entry.count()

    def ignore(self, name: str) -> None:
        """Count a keyword as unused after all."""
        self._used.discard(name)
