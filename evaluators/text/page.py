"""The text that numbers are read from, and how one word of it becomes a number."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from dfopt.core.arrays import Vector
from dfopt.evaluators.text.notations import LOST, Row, vectors
from dfopt.evaluators.text.numbers import INDEX, number_words, read_number, read_numbers
from dfopt.evaluators.text.reading import NOT_FOUND, ReadError, Reading, Way

RULE = re.compile(r"[-=_+|:#,;*~\s\0]*+")


class Page:
    """Standard output or a file. Lines are counted from 1, so `lines` begins with an empty one."""

    def __init__(self, text: str, name: str) -> None:
        self.text, self.name = text, name
        self.printed = ["", *text.split("\n")]
        #: As printed, but with each language's vector as a plain line of numbers.
        self.lines = list(self.printed)
        self.vectors: dict[int, Row] = {}
        for row in vectors(text):
            if row.power or row.end > row.line or not row.words or INDEX.match(self.lines[row.line]):
                self.lines[row.line : row.end + 1] = [" ".join(row.words)] + [""] * (row.end - row.line)
                self.vectors[row.line] = row

    def row_at(self, line: int) -> Row | None:
        """The line, if it holds only numbers."""
        row = self.vectors.get(line) or Row(line, line, number_words("".join(self.lines[line : line + 1])))
        return row if row.words else None

    def rows(self, backwards: bool = False) -> Iterator[Row]:
        lines = range(1, len(self.lines))
        return filter(None, map(self.row_at, reversed(lines) if backwards else lines))

    @property
    def is_one_row(self) -> bool:
        """The commonest output of all, in which no name need be looked for."""
        return "\n" not in self.text.strip() and any(self.rows())

    def filled(self, lines: Iterable[int]) -> Iterator[int]:
        """Those of these lines that hold more than blanks or a rule."""
        return (line for line in lines if not RULE.fullmatch(self.lines[line]))

    def above(self, line: int) -> int:
        """The nearest such line above, or 0."""
        return next(self.filled(range(line - 1, 0, -1)), 0)

    def below(self, line: int) -> int:
        return next(self.filled(range(line + 1, len(self.lines))), 0)

    def place(self, line: int) -> str:
        return f"{self.name} line {line}"

    def quote(self, line: int) -> str:
        return f"`{' '.join(self.printed[line][:1000].split()):.60}`"

    def lines_of(self, positions: Iterable[int], text: str | None = None) -> list[int]:
        """The line of each position, in rising order, in the text or in another with the same lines."""
        text = text or self.text
        counts = (text.count("\n", *span) for span in itertools.pairwise([0, *positions]))
        return list(itertools.accumulate(counts, initial=1))[1:]

    def number(self, word: str, name: str, place: str) -> float:
        if (value := read_number(word := word.strip())) is not None:
            return value
        if LOST in word:
            remedy = "Print each number in full, as with fprintf('%.17g ', ...)"
            raise ReadError("digits lost", f"the common factor leaves no digit of {name} at {place}. {remedy}")
        if not word:
            raise ReadError(NOT_FOUND, f"{name} has no value at {place}")
        raise ReadError("overflowed field" if "**" in word else "not a number", f"{name} is {word[:80]!r} at {place}")

    def numbers(self, words: Sequence[str], name: str, lines: Sequence[int]) -> Vector:
        if (values := read_numbers(words)) is None:
            for word, line in zip(words, lines, strict=True):
                self.number(word, name, self.place(line))
        assert values is not None
        return values

    def reading(self, word: str, name: str, line: int, way: Way) -> Reading:
        place = self.place(line)
        return Reading(
            self.number(word, name, place), word.strip(), place, way, self.printed[line][:1000], [line], [line]
        )
