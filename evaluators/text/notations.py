"""Rewrites the vectors that R, NumPy, MATLAB and Octave print by default as plain lines of numbers."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from dfopt.evaluators.text.numbers import INDEX, LIKELY_LINE, number_words, read_number

#: NumPy wraps a long array over several lines.
REST_OF_ARRAY = re.compile(r"(?>(?:\n[ \t][^\[\]\n]*+)+)\][^\n]*+")
LIST_ITEM = re.compile(r"\[\[\d++\]\]\n *+\[")
#: MATLAB and Octave print a vector as a factor and then small numbers, in groups of columns if it is wide.
FACTOR = re.compile(r"^[ \t]*+1\.0*+e([-+]\d{1,3})[ \t]*+\*[ \t]*+$", re.IGNORECASE | re.MULTILINE)
COLUMNS = r"\s*+Columns? (?P<first>\d{1,9})[^\n]*+"
NEXT_COLUMNS = re.compile(rf"{COLUMNS}\s*+")
NEW_FACTOR = re.compile(rf"{FACTOR.pattern}(?:{COLUMNS})?\s*+\Z", re.IGNORECASE | re.MULTILINE)
#: Each is quick to look for, and a text with none of them has no such vector.
SIGNS = tuple(map(re.compile, (r"\[[ \[]*+[-+.\dni]", r"\*(?<=\d[ \t]\*)[ \t]*+\n", r"Columns? \d")))
#: Marks a number of which a common factor has left only zeros.
LOST = " times 1e"


class Row(NamedTuple):
    """One line of numbers, or one vector that was wrapped from `line` to `end`. Lines are counted from 1."""

    line: int
    end: int
    words: tuple[str, ...]
    #: The power of ten of a common factor, which the words already hold.
    power: int = 0


def vectors(text: str) -> Iterator[Row]:
    """A row with no words is a line that only belongs to the notation."""
    if not any(sign.search(text) for sign in SIGNS):
        return
    held: Row | None = None
    words: list[str] = []
    power, width, is_indexed = 0, 0, False
    for row, gap, index in _lines_of_numbers(text):
        columns = NEXT_COLUMNS.fullmatch(gap)
        if "*" in gap and (factor := NEW_FACTOR.search(gap)):
            power = int(factor[1])
            yield Row(row.line - factor[0].count("\n"), row.line - 1, ())
        elif power and not columns and (gap != "\n" or len(row.words) != width or _is_too_large(row)):
            power = 0
        width = len(row.words)
        if power:
            row = row._replace(words=tuple(scaled(word, power) for word in row.words), power=power)
        first = int(columns["first"]) if columns else index if is_indexed and gap == "\n" else None
        if held and first == len(words) + 1:
            held = held._replace(end=row.end)
            words += row.words
        elif index in (None, 1):
            if held:
                yield held._replace(words=tuple(words))
            held, words, is_indexed = row, list(row.words), index == 1
    if held:
        yield held._replace(words=tuple(words))


def scaled(word: str, power: int) -> str:
    if not power or not re.fullmatch(r"[-+]?[\d.]++", word):
        return word
    is_lost = power > 0 and "." in word and read_number(word) == 0  # an exact zero is printed as 0
    return f"{word}{LOST if is_lost else 'e'}{power:+03d}"


def _is_too_large(row: Row) -> bool:
    """Whether it cannot stand under a common factor, which leaves one digit before the point."""
    return any(re.match(r"[-+]?\d\d", word) for word in row.words)


def _lines_of_numbers(text: str) -> Iterator[tuple[Row, str, int | None]]:
    """Each with the text since the one before, and the index that it begins with."""
    line, counted, position, last = 1, 0, 0, 0
    while match := LIKELY_LINE.search(text, position):
        content, position, index = match[0], match.end(), None
        if LIST_ITEM.match(text, match.start()):
            content = ""
        elif prefix := INDEX.match(content):
            content, index = content[prefix.end() :].replace('"', ""), None if prefix[2] else int(prefix[1])
        elif content.rfind("[") > content.rfind("]") and (rest := REST_OF_ARRAY.match(text, position)):
            content, position = content + rest[0].replace("\n", " "), rest.end()
        if (words := number_words(content)) or not content or position > match.end():
            line += text.count("\n", counted, match.start())
            counted = match.start()
            yield Row(line, line + text.count("\n", counted, position), words), text[last:counted], index
            last = position
