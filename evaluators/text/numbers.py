"""Numbers as programs print them, and the lines that hold nothing else."""

from __future__ import annotations

import contextlib
import decimal
import re
from collections.abc import Sequence

import numpy as np

from dfopt.core.arrays import Vector

NUMBER = re.compile(
    r"(?P<mantissa>[-+]?(?:\d++(?:\.\d*+)?|\.\d++))(?:[edq](?P<exponent>[-+]?\d++))?"
    r"|(?P<fortran>[-+]?\d*+\.\d++)(?P<wide>[-+]\d{3})"  # Fortran drops the E before three digits
    r"|(?P<special>[-+]?(?:nan|inf(?:inity)?))[qs]?(?:\(\w*+\))?"
    r"|(?P<sign>[-+]?)1\.#(?P<windows>inf|ind|qnan|snan)0*+",
    re.IGNORECASE | re.ASCII,
)
#: What people and programs put where there is no number.
NO_VALUE = re.compile(r"n/?a|null|none|[-\u2013\u2014?]|#[A-Z/0]+[!?]?|(fail|crash|err|timeout|diverge).*", re.I)
#: A negative number may touch the exponent of the one before it, where fixed-width fields are full.
SEPARATORS = re.compile(r"[\s,;\[\]]+|(?<=[eEdD][-+]\d\d)(?=-)")
#: How NumPy and its kin name a value's type, before its numbers and after them.
TYPE_NAME = r"(?:[a-z]++\.)?(?:array|tensor|matrix|float\d*+|u?int\d*+|longdouble)\("
DTYPE = r",\s*+dtype=[\w.]++"
WRAPPER = re.compile(f"{TYPE_NAME}|{DTYPE}", re.IGNORECASE)
#: A quick sieve for lines of numbers: it knows how they begin, and which characters they can hold.
LIKELY_LINE = re.compile(
    rf"^(?>(?:[ \t\[(]|{TYPE_NAME})*)[-+]?(?=\.?\d|nan|inf)"
    rf'(?>(?:[-+.,;*"\d \t\0]++|{TYPE_NAME}|dtype=[\w.]++|[()\[\]#adefinqstxy])+)$',
    re.IGNORECASE | re.MULTILINE,
)
#: R begins a line with the place of its first element, `[1]`, or of its row, `[1,]`. Logs put a rank or a step there.
INDEX = re.compile(r"[ \t]*+\[(\d{1,9})(,?)\][ \t]++(?!\[)")
#: In Fortran's list output, 3*0.5 is three halves.
REPEAT = re.compile(r"(?<![^\s,])([1-9]\d{0,3})\*([-+]?\d*+\.[^\s,]*+)")
#: Several numbers in parentheses. One alone may be a negative of accounts, or a remark.
VECTOR = re.compile(r"\([( ]{0,20}+(?:[-+.\d][-+.\deEdD]*+[ ,]*+){2,}\)[ )]*+")


def read_number(word: str) -> float | None:
    match = NUMBER.fullmatch(word)
    if match is None:
        return None
    if match["special"]:
        return float(match["special"])
    if match["windows"]:
        return float(match["sign"] + "inf" if match["windows"].lower() == "inf" else "nan")
    return float(f"{match['mantissa'] or match['fortran']}e{match['exponent'] or match['wide'] or 0}")


def read_numbers(words: Sequence[str]) -> Vector | None:
    """None unless all are numbers."""
    if (joined := "".join(words)).isascii() and "_" not in joined:  # Python reads more than programs print
        with contextlib.suppress(ValueError):
            return np.array(list(map(float, words)))
    values = list(map(read_number, words))
    return None if None in values else np.array(values)


def without_parentheses(line: str) -> str:
    """Each number of a vector stands for itself, and keeps its place in the line."""
    return VECTOR.sub(lambda vector: re.sub(r"[()]", " ", vector[0]), line) if "(" in line else line


def number_words(line: str) -> tuple[str, ...]:
    """The numbers of a line that holds nothing else, as printed."""
    line = line.strip(" \t\0")
    if not LIKELY_LINE.match(line) or INDEX.match(line):
        return ()
    if ")" in line:
        line, wrappers = WRAPPER.subn(" ", line)
        if wrappers or (line.startswith("(") and line.endswith(")")) or line.endswith("])"):
            line = re.sub(r"(?i)(nan\(\w*+\))|[()]", r"\1 ", line)
    if "*" in line and len(line) < 1000:
        line = REPEAT.sub(lambda match: " ".join([match[2]] * int(match[1])), line)
    words = tuple(filter(None, SEPARATORS.split(line)))
    if re.search(r"\d,\d", line) and re.search(r"\d[ \t;]++[-+\d]", line):
        return ()  # `1,5 2,5` has decimal commas, or else two kinds of separator
    return words if all(map(NUMBER.fullmatch, words)) else ()


def is_count(word: str) -> bool:
    """Whether it is printed as logs print sizes and step numbers."""
    return word.isdecimal()


def last_place(word: str) -> float:
    """What the last digit is worth."""
    try:
        return float(f"1e{decimal.Decimal(re.sub('[dDqQ]', 'e', word)).as_tuple().exponent}")
    except (ArithmeticError, ValueError):
        return 0.0
