"""What a cell or a line looks like, whatever its numbers are."""

from __future__ import annotations

import re
from collections.abc import Iterable

from dfopt.evaluators.text.layouts import PHRASE, is_laid_out
from dfopt.evaluators.text.numbers import NO_VALUE, NUMBER

VALUE, MOMENT, TEXT, EMPTY = "vmt "
#: A number in any spelling, a date, or asterisks in the place of a number.
LIKE_A_VALUE = re.compile(r"""[-+$€£(='" ]*+\.?\d(?>(?:[-+.,:/'" \dZ%$€£)]|[eEdDT][-+\d])*)|[-+.\d]*+\*\*[-+.\d*]*+""")
FIELD = re.compile(r'[^\s,;|"()]++')
PAIRED = re.compile(r"[^\W\d]:(?!\S)|\s[=:]\s")
SENTENCE = re.compile(
    r"^\W*+\w{3,}ing [a-z]|\w=|\.\.\.|\b(?:the|of|and|is|are|for|with|to|has|was|done|final|new|best|converged"
    r"|completed?|finished|warning|elapsed|took)\b",
    re.IGNORECASE,
)


def kind(cell: str) -> str:
    if cell in ("", "-"):
        return EMPTY
    if LIKE_A_VALUE.fullmatch(cell):
        return MOMENT if re.search(r"\d[:/]\d|\d-\d+-\d", cell) else VALUE
    return VALUE if NUMBER.fullmatch(cell) or NO_VALUE.fullmatch(cell) else TEXT


def shape(cells: Iterable[str]) -> str:
    return "".join(map(kind, cells))


def count_values(cells: Iterable[str]) -> int:
    return sum(kind(cell) in (VALUE, MOMENT) for cell in cells)


def has_values(line: str) -> bool:
    """In a line that is laid out, a number among words is part of a head, as in `ROOM 1 air`."""
    is_phrased = is_laid_out(line) and not re.search(r"[;|]|[\d)],|\(\W?\d", line)
    return count_values((PHRASE if is_phrased else FIELD).findall(line[:2000])) > 0


def is_prose(line: str) -> bool:
    """Whether it reads as a log: it gives a label a value, or is a sentence."""
    return bool(PAIRED.search(line, 0, 1000) or (SENTENCE.search(line, 0, 1000) and not is_laid_out(line)))


def is_rowlike(line: str, values: int, is_labelled: bool) -> bool:
    """Whether it may be a damaged row of a table that has so many values in each."""
    fields = FIELD.findall(line)
    found, is_led = count_values(fields), is_labelled or count_values(fields[:1])
    is_nearly = is_led and found >= max(values - 1, len(fields) / 2) and not is_prose(line)
    return found > 0 and (found == len(fields) or bool(is_nearly))


def without_numbers(line: str) -> str:
    """What stays the same from one step of a solver to the next."""
    return " ".join(re.sub(r"[-+]?[\d.]*\d[.\d]*(?:[eEdD][-+]?\d+)?", "", line[:500]).split())
