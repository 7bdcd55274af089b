"""The ways to cut a line into cells: at a separator, at blanks, or by the places of the heads above."""

from __future__ import annotations

import contextlib
import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from dfopt.evaluators.text.numbers import NUMBER, number_words, without_parentheses

#: In order of preference. An empty one stands for blanks.
DELIMITERS = (";", "\t", "|", ",")
COMMENT_MARK = re.compile(r"\s*+(?:[#%!*$]++|//)")
# A repeated group is made atomic, and never possessive, which Python matches wrongly before 3.11.5.
#: A quoted phrase, a vector, or a word. A head keeps the unit that follows it.
WORD = re.compile(r'"[^"]*+"|\((?>(?:[^()]++|\([^()]*+\))*)\)(?!\S)|\S++')
HEAD = re.compile(r'"[^"]*+"|[^\s(\[]*+(?>(?: ?+[(\[][^()\[\]]{0,20}+[)\]][^\s(\[]*+| / \S++)+)|\S++')
PHRASE = re.compile(r"\S++(?>(?: \S++)*)")
REMARK = re.compile(r"(?<=\d)[ \t]++[#!][ \t].*")
Span = tuple[int, int]


class Layout(NamedTuple):
    """The columns of a table. A head is empty where there is none."""

    delimiter: str
    heads: Sequence[str]
    #: Where each head stands, if cells may be told by that.
    spans: Sequence[Span] = ()
    #: Whether a first column with no head is assumed, as R and pandas print one.
    has_index: bool = False
    #: Whether the empty cells that end a row are left off.
    is_ragged: bool = False

    def is_plain(self, heading: str) -> bool:
        """Whether that line is plainly a heading of these columns, and not a few words of a log."""
        return bool(self.delimiter) or is_laid_out(heading)

    def cut(self, line: str) -> list[str] | None:
        """A cell for each column, if it can be had."""
        width = len(self.heads)
        if self.spans:
            return _aligned(line, self.spans)
        if not self.delimiter:
            return next((cells for cells in _cuts(REMARK.sub("", line)) if len(cells) == width), None)
        cells = split(line, self.delimiter) if self.delimiter in line else []
        cells += [""] * (width - len(cells)) if self.is_ragged and cells else []
        return cells[:width] if len(cells) >= width and not any(cells[width:]) else None


def split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return [word.strip('"') for word in WORD.findall(line)]
    return [cell.strip() for cell in next(split_all([line], delimiter), [line])]


def split_all(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    """Quickly and roughly: a cell may keep the blanks after it, and blanks part even a quoted phrase."""
    if delimiter == "|":
        lines = (line.strip()[1:].removesuffix("|") if line.lstrip()[:1] == "|" else line for line in lines)
    with contextlib.suppress(csv.Error):
        yield from csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if delimiter else map(str.split, lines)


def is_laid_out(line: str) -> bool:
    """Whether its words are spread into columns, as those of a sentence are not."""
    return re.search(r"\S(?:\s\s|\t)\s*+\S", line) is not None


def headed_layouts(line: str, below: str = "") -> Iterator[Layout]:
    """Each way in which the line may be a table's heading, the likeliest first. `below` may be a row of that table."""
    if mark := COMMENT_MARK.match(line):
        line = " " * mark.end() + line[mark.end() :]
    delimited = [Layout(each, _trimmed(split(line, each))) for each in DELIMITERS if each in line]
    delimited = [layout for layout in delimited if len(layout.heads) > (layout.delimiter == "\t")]
    phrases = [phrase.strip('"') for phrase in PHRASE.findall(line) if is_laid_out(line) and '" "' not in line]
    words = [head.strip('"') for head in HEAD.findall(line)]
    flat = re.sub(r'[()"]', " ", line).split()
    cuts = [phrases, words, flat, _between_edges(line, below)]
    cuts += [list(layout.heads) for layout in delimited if number_words(below) and layout.delimiter not in below]
    sound = dict.fromkeys(tuple(cut) for cut in cuts if cut and not any(NUMBER.fullmatch(h.rstrip(",:")) for h in cut))
    yield from [*delimited, *(Layout("", heads) for heads in sound)]
    yield from (layout._replace(is_ragged=True) for layout in delimited)
    if tuple(phrases) in sound:
        yield Layout("", ["", *phrases], [(0, 0), *(match.span() for match in PHRASE.finditer(line))])
    if tuple(words) in sound:
        yield Layout("", ["", *words], has_index=True)


def likeliest_delimiter(lines: Sequence[str], among: str, is_number: Callable[[str], object]) -> str:
    """Of those in the text `among`, the one that leaves the fewest digits outside numbers."""

    def stray_digits(delimiter: str) -> int:
        texts = (cell for line in lines for cell in split(line, delimiter)[:100] if not is_number(cell))
        return sum(map(str.isdigit, "".join(texts)))

    return min([each for each in DELIMITERS if each in among] + [""], key=stray_digits)


def headless_layout(lines: Sequence[str]) -> Layout:
    """That of the first line."""
    delimiter = likeliest_delimiter(lines, lines[0], NUMBER.fullmatch)
    cells, words = split(lines[0], delimiter), number_words(without_parentheses(lines[0]))
    is_uneven = delimiter == "\t" and len({line.rstrip().count("\t") for line in lines[:2]}) > 1  # tabs that only align
    if words and "" not in _trimmed(cells) and (list(words) != _trimmed(cells) or is_uneven):
        return Layout("", [""] * len(words))
    return Layout(delimiter, [""] * len(cells if delimiter else split(without_parentheses(lines[0]), "")))


def _trimmed(cells: list[str]) -> list[str]:
    return list(itertools.dropwhile(lambda cell: not cell, reversed(cells)))[::-1]


def _cuts(line: str) -> Iterator[list[str]]:
    """As numbers; as words; with vectors opened; at wide gaps; and with the words between numbers as one cell."""
    yield list(numbers := number_words(line))
    is_cut = not re.fullmatch(r"\s*+-?\d++,\d++\s*+|.*\(.*", line) if numbers else re.search(r'[^\W\d]"?[,;|]\S', line)
    if not is_cut:
        yield (words := split(line, ""))
        yield list(number_words(flat := without_parentheses(line))) or split(flat, "")
        if not any(" " in phrase and number_words(phrase) for phrase in PHRASE.findall(line)):
            yield PHRASE.findall(line)
        runs = itertools.groupby(words, lambda word: bool(NUMBER.fullmatch(word)) or "**" in word)
        yield [cell for is_number, run in runs for cell in (run if is_number else [" ".join(run)])]


def _between_edges(line: str, row: str) -> list[str]:
    """Heads of several words that touch each other are told apart by the edges of the numbers below."""
    words, cells = list(re.finditer(r"\S+", line)), list(re.finditer(r"\S+", row))
    for side in (0, 1):
        edges = [cell.span()[side] for cell in cells]
        inner = edges[:-1] if side else edges[1:]
        if inner and {*inner, *edges[-1:]} <= {word.span()[side] for word in words} and is_laid_out(row):
            return [line[begin:end].strip() for begin, end in itertools.pairwise([0, *inner, len(line)])]
    return []


def _aligned(line: str, spans: Sequence[Span]) -> list[str] | None:
    """Each word goes to the head that it stands under. The first cell is for a label that stands before all heads."""
    cells, is_astray = [""] * len(spans), False
    for word in re.finditer(r"\S+", line):
        under = [at for at, (first, last) in enumerate(spans) if word.start() < last and first < word.end()]
        if under[1:]:
            return None
        if under or word.end() <= spans[1][0]:
            cells[sum(under)] = f"{cells[sum(under)]} {word[0]}".strip()
        is_astray |= not under and bool(NUMBER.fullmatch(word[0]))
    # A number under no head may be the one that a head lacks.
    is_doubtful = (is_astray and "" in cells[1:]) or any(number_words(cell)[1:] for cell in cells)
    return None if is_doubtful or sum(map(bool, cells)) < 2 else cells
