"""Numbers as programs print them, and the lines that hold nothing else."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

NUMBER = re.compile(
    r"(?P<mantissa>[-+]?(?:\d++(?:\.\d*+)?|\.\d++))(?:[edq](?P<exponent>[-+]?\d++))?"
    r"|(?P<fortran>[-+]?\d*+\.\d++)(?P<wide>[-+]\d{3})"  # Fortran drops the E before three digits
    r"|(?P<special>[-+]?(?:nan|inf(?:inity)?))[qs]?(?:\(\w*+\))?"
    r"|(?P<sign>[-+]?)1\.#(?P<windows>inf|ind|qnan|snan)0*+",
    re.IGNORECASE | re.ASCII,
)
#: A negative number may touch the exponent of the one before it, where fixed-width fields are full.
SEPARATORS = re.compile(r"[\s,;\[\]]+|(?<=[eEdD][-+]\d\d)(?=-)")
#: A quick sieve for lines of numbers: it knows how they begin, and which characters they can hold.
LIKELY_LINE = re.compile(
    r"^[ \t\[(]*+[-+]?(?=\.?\d|nan|inf)[-+.,;\d \t\0()\[\]#adefinqstxy]++$", re.IGNORECASE | re.MULTILINE
)
COLOUR = re.compile(r"\x1b\[[0-9;]{0,30}[mK]")
#: More undecodable bytes than this are binary data, in which a line of digits is chance.
BINARY = 1000


class Reading(NamedTuple):
    """A number, as it was printed, and where."""

    value: float
    text: str
    place: str


class Row(NamedTuple):
    """A line that holds only numbers. Lines are counted from 1."""

    line: int
    words: tuple[str, ...]


def read_number(word: str) -> float | None:
    match = NUMBER.fullmatch(word)
    if match is None:
        return None
    if match["special"]:
        return float(match["special"])
    if match["windows"]:
        return float(match["sign"] + "inf" if match["windows"].lower() == "inf" else "nan")
    return float(f"{match['mantissa'] or match['fortran']}e{match['exponent'] or match['wide'] or 0}")


def as_seen(output: str) -> str:
    """The output as a person sees it: plain newlines and minus signs, no colours, and no binary data."""
    if output.count("\ufffd") > BINARY:
        before, after = output[: output.find("\ufffd")], output[output.rfind("\ufffd") :]
        output = before[: before.rfind("\n") + 1] + after.partition("\n")[2]
    output = COLOUR.sub("", output.removeprefix("\ufeff"))
    return output.replace("\r\n", "\n").replace("\r", "\n").replace("\u2212", "-")


def number_words(line: str) -> tuple[str, ...]:
    """The numbers of a line that holds nothing else, as printed."""
    line = line.strip(" \t\0")
    if line.startswith("(") and line.endswith(")"):
        line = line[1:-1]
    words = tuple(filter(None, SEPARATORS.split(line)))
    if re.search(r"\d,\d", line) and re.search(r"\d[ \t;]++[-+\d]", line):
        return ()  # `1,5 2,5` has decimal commas, or else two kinds of separator
    return words if all(map(NUMBER.fullmatch, words)) else ()


def rows(text: str) -> Iterator[Row]:
    line, position = 1, 0
    for match in LIKELY_LINE.finditer(text):
        if words := number_words(match[0]):
            line += text.count("\n", position, match.start())
            position = match.start()
            yield Row(line, words)
