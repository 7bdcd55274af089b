"""Labels beside their numbers: `mass = 14.1 kg`, `stress: 100 300 200`, `mass 14.1` and `14.1 mass`."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from dfopt.evaluators.text.numbers import TYPE_NAME, number_words, read_number
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.units import is_unit

NEXT_WORD = re.compile(r"[ \t:=]*+([^\s,;]{0,1000}+)(,\d++)?")
SEPARATOR = re.compile(r"[:=]++|\.{3,}+[ \t]*+[:=]?")
BRACKETED = re.compile(rf"[ \t]*+((?:{TYPE_NAME}|[\[(])[^\])]*+[\])]++)", re.IGNORECASE)
#: What may stand before a label that is a name in its own right: another pair, or the opening of a record.
ENDS_PAIR = re.compile(r"(?:[,;{|]|\d[\])]*|\d +([^\s,;{|]+))$")
QUOTED_BY_R = re.compile(r'\s*+\[1\] "(.*)"\s*+')
#: What may be one number with spaces in it, and is never read as several: `12 345.6`, `1.2 e 6` or `1.2 x 10^6`.
SPREAD = re.compile(
    r"\s*+([-+]?(?:\d\d?(?>(?:\s\d{3})+)|\d{3}(?>(?:\s\d{3})+)(?=\.)|\d{3}(?:\s\d{3})*\s0\d\d)(?:\.\d*+)?(?![\w.]|\s++[-\d])"
    r"|[-+]?[\d.]++ (?:[eE] *+[-+]?\d++|[x×*] ?10\S++))"
)
#: A value, and then the count of something else: `1.5, 3 iterations`.
COUNTED = re.compile(r"\s*+(?:\S*\.\S*|\S+[,;])[\s|]++\d++ ([A-Za-z]{4,})\b")
DAMAGED = re.compile(r"\*{3,}|[-+]?\d*\.?\d+[,*][\d.]+")
MAX_PAIRS, MAX_WORDS = 20_000, 8  # on one line, and in one label
QUOTES = "\"'"


class Pair(NamedTuple):
    #: What its name may be, the longest first. Each is marked if a word before it may be part of that name.
    labels: list[tuple[str, bool]]
    #: Its values, each with its line.
    values: list[tuple[int, str]]
    unit: str = ""


def next_word(text: str, position: int) -> str:
    """The word after a label. A comma ends it, unless digits follow: `1,5` is not 1."""
    match = NEXT_WORD.match(text, position)
    assert match is not None
    return match[1] + match[2] if match[2] else match[1].rstrip("}]").strip(QUOTES).removesuffix(".")


def pairs(page: Page, number: int) -> Iterator[Pair]:
    line = quoted[1] if (quoted := QUOTED_BY_R.fullmatch(page.lines[number])) else page.lines[number]
    separators = list(itertools.islice(SEPARATOR.finditer(line), MAX_PAIRS))
    start = 0
    for at, separator in enumerate(separators, 1):
        end = separators[at].start() if at < len(separators) else len(line)
        values, unit = _values(page, number, line[separator.end() : end], is_last=at == len(separators))
        # `mass: computing` is a log, where `mass = failed` is an answer.
        if values and ("=" in separator[0] or re.search(r"(?i)[\d*]|^[-+]?(nan|inf)\b", values[0][1])):
            yield Pair(_labels(line[start : separator.start()], is_first=not start), values, unit)
        start = separator.end()
    if not separators:
        yield from _side_by_side(line, number)


def _labels(before: str, is_first: bool) -> list[tuple[str, bool]]:
    before, labels = before[-300:].strip().rstrip(QUOTES), []
    starts = [match.start() for match in re.finditer(r"(?<!\w)[^\s\"']", before)]
    for start in dict.fromkeys(starts[:1] + starts[-2 * MAX_WORDS :]):
        prefix = before[:start].rstrip(QUOTES).strip()
        ending = ENDS_PAIR.search(prefix)
        is_own = bool(ending and (not ending[1] or (not is_first and is_unit(ending[1])))) if prefix else is_first
        labels.append((before[start:], not is_own))
    return labels


def _values(page: Page, number: int, rest: str, is_last: bool) -> tuple[list[tuple[int, str]], str]:
    """Those after a separator, and their unit. If it is the line's last, they may go on below."""
    if is_last and not rest.strip():  # as MATLAB prints
        return _numbers_from(page, next(page.filled(range(number + 1, min(number + 6, len(page.lines)))), 0)), ""
    if is_last and rest.count("[") > rest.count("]"):  # as NumPy wraps a long array
        following = itertools.takewhile(lambda line: line.startswith(" "), page.printed[number + 1 : number + 10_000])
        rest = " ".join([rest, *following])
    if bracketed := BRACKETED.match(rest.replace("{", "[").replace("}", "]")):
        return [(number, word) for word in number_words(bracketed[1]) or [bracketed[1]]], ""
    if (listed := number_words(rest))[1:] and all("." in word for word in listed) and " " not in rest.strip():
        return [(number, word) for word in listed], ""
    if spread := SPREAD.match(rest):
        return [(number, spread[1])], ""
    words, unit, others = [next_word(rest, 0)], "", re.findall(r"[^\s,;|]+(?:,\d+)?", rest)[1:]
    if read_number(words[0]) is None or ((counted := COUNTED.match(rest)) and not is_unit(counted[1])):
        others = []
    for word, after in itertools.zip_longest(others, others[1:], fillvalue=""):
        is_lost = DAMAGED.fullmatch(word) or (word.lower() in ("failed", "n/a") and read_number(after) is not None)
        if (is_lost or read_number(word) is not None) and unit in ("", after):  # after a unit, each repeats it
            words.append(word)
        elif is_unit(word) and word != "-" and unit in ("", word) and (is_last or after):
            unit = word
        else:
            break
    wrapped = _numbers_from(page, number + 1) if words[2:] and is_last else []  # as Fortran wraps a list
    return [(number, word) for word in words if word] + wrapped, unit


def _numbers_from(page: Page, line: int) -> list[tuple[int, str]]:
    rows = itertools.takewhile(bool, map(page.row_at, itertools.count(line)))
    return [(row.line, word) for row in rows if row for word in row.words]


def _side_by_side(line: str, number: int) -> Iterator[Pair]:
    """With no `=` to mark a pair, the line must hold nothing else."""
    cells = [cell.strip(QUOTES) for cell in re.split(r"[\s;|]+|(?<!\d),|,(?!\d)", line.partition("+/-")[0]) if cell]
    kinds = "".join("n" if read_number(cell) is not None or "**" in cell else "w" for cell in cells)
    if re.fullmatch("w+nw?", kinds) and (kinds[-1] == "n" or len(cells[-1]) < 8):
        at, unit = kinds.index("n"), cells[-1] if kinds[-1] == "w" and is_unit(cells[-1]) else ""
        yield Pair([(" ".join(cells[:at]), False)], [(number, cells[at])], unit)
    elif re.fullmatch("w+nn+", kinds):
        at = kinds.index("n")  # as likely a row of some table, so it is only a hint
        yield Pair([(" ".join(cells[:at]), True)], [(number, word) for word in cells[at:]])
    elif re.fullmatch("(wn)+|(nw)+", kinds):
        labels, words = (cells[1::2], cells[::2]) if kinds[0] == "n" else (cells[::2], cells[1::2])
        yield from (Pair([(label, False)], [(number, word)]) for label, word in zip(labels, words, strict=True))
