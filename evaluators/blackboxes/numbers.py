"""Reads a blackbox's numbers from among its log lines."""

from __future__ import annotations

import re

from dfopt.core.outcome import Outcome

NUMBER = re.compile(
    r"(?P<mantissa>[-+]?(?:\d+\.?\d*|\.\d+))(?:[edq](?P<exponent>[-+]?\d+))?"
    r"|(?P<fortran>[-+]?\d*\.\d+)(?P<wide>[-+]\d{3})"  # Fortran drops the E before three digits
    r"|(?P<special>[-+]?(?:nan|inf(?:inity)?))(?:\(\w*\))?",
    re.IGNORECASE | re.ASCII,
)
SEPARATORS = re.compile(r"[\s,;]+")


def read_number(word: str) -> float | None:
    match = NUMBER.fullmatch(word)
    if match is None:
        return None
    if match["special"]:
        return float(match["special"])
    return float(f"{match['mantissa'] or match['fortran']}e{match['exponent'] or match['wide'] or 0}")


def read_line(line: str) -> tuple[float, ...] | None:
    """The numbers of a line that holds nothing else."""
    numbers = []
    for word in SEPARATORS.split(line.strip("[]() \t,;\ufeff")):
        if (number := read_number(word)) is None:
            return None
        numbers.append(number)
    return tuple(numbers)


def read_outputs(text: str, count: int) -> Outcome:
    """One point's outputs: the one line of `count` numbers, or else all lines of numbers taken together."""
    rows = [row for line in text.splitlines() if (row := read_line(line))]
    whole = {repr(row): row for row in rows if len(row) == count}
    numbers = tuple(number for row in rows for number in row)
    if len(whole) == 1 and all(len(row) <= count for row in rows):
        return Outcome(next(iter(whole.values())))
    if len(numbers) == count:
        return Outcome(numbers)
    if len(numbers) < count:
        detail = f"expected {count}, found {len(numbers)} on lines that hold only numbers"
        return Outcome(failure="too few numbers", detail=detail)
    detail = f"expected {count}, found {len(numbers)}. Print no other bare numbers, or list them all in `outputs`"
    return Outcome(failure="ambiguous output", detail=detail)


def read_block(text: str, count: int, points: int) -> list[Outcome] | None:
    """An outcome for each point, or None if the lines cannot be matched to the points."""
    lines = text.splitlines()
    whole = [line for line in lines if len(read_line(line) or ()) == count]
    for candidates in (whole, lines, [line for line in lines if line.strip()]):
        if len(candidates) == points:
            return [read_outputs(line, count) for line in candidates]
    return None
