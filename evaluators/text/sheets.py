"""A file of the user's that is one table: measurements, starts or results, as spreadsheets and scripts save them."""

from __future__ import annotations

import bisect
import contextlib
import csv
import io
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dfopt.evaluators.errors import InputError
from dfopt.evaluators.log import Warn
from dfopt.evaluators.text.dates import is_moment
from dfopt.evaluators.text.decoding import UNDECODED, read_text
from dfopt.evaluators.text.layouts import REMARK, Layout, headed_layouts, likeliest_delimiter, split
from dfopt.evaluators.text.names import Names, Rank
from dfopt.evaluators.text.numbers import NO_VALUE
from dfopt.evaluators.text.page import RULE, Page
from dfopt.evaluators.text.rows import Table
from dfopt.evaluators.text.spelling import Spelling, is_number
from dfopt.evaluators.text.summaries import SUMMARY, summaries
from dfopt.evaluators.text.tables import heading_above, table_under

#: Lines that are looked at to find the separator and the heads.
SAMPLE = 300
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|%|//)")
NOTE = re.compile(r"(?:source|notes?|generated|exported|\(?\d+ rows)\b", re.IGNORECASE)


class Line(NamedTuple):
    number: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return "" if column is None or column >= len(self.cells) else self.cells[column]

    @property
    def label(self) -> str:
        return next(filter(None, self.cells), "")


class Sheet:
    """Its heading is the line that holds all the `names`. If there is none, `rows` begin at the top of the file."""

    def __init__(self, path: Path, names: Collection[str], warn: Warn) -> None:
        self.path, self._warn, self._text, self._declared = path, warn, _text_of(path), ""
        if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', self._text, re.IGNORECASE):
            self._text, self._declared = self._text[declared.end() - 1 :], declared[1]
        self._top = Page("\n".join(self._text.split("\n", SAMPLE)[:SAMPLE]), "")
        self.rows: list[Line] = []
        self._use(self._headed(names) or self._headless())

    def columns(self, names: Collection[str]) -> dict[str, int | None]:
        """An exact name beats a loose one, and two that are equally good are an error."""
        known, found = Names(names), defaultdict[str, list[tuple[Rank, int]]](list)
        for at, head in enumerate(self.heads):
            if named := known.match(head):
                bisect.insort(found[named[0]], (named[1], at))
        for name, (best, *others) in found.items():
            if others and others[0][0] == best[0]:
                both = " and ".join(f"`{self.heads[at]:.80}`" for _, at in (best, others[0]))
                raise InputError(self.path, self.heading, f"2 columns are named {name}: {both}. Rename one.")
        return {name: found[name][0][1] if name in found else None for name in names}

    def use_any_heading(self) -> None:
        """For columns that are told by their numbers: pass over titles, and take the units and separator of heads."""
        usual = Counter(len(row.cells) for row in self.rows[::-1] if any(map(_is_value, row.cells))).most_common(1)
        rows = [row for row in self.rows if _is_value(row.label) or len(row.cells) == usual[0][0]] if usual else []
        first = next((row.number for row in rows if any(map(_is_value, row.cells))), 0)
        self.rows = [row for row in self.rows if row.number >= first]
        if table := heading_above(self._top, list(self._top.filled(range(1, min(first, SAMPLE)))), first):
            self._use(table)

    def data(self, columns: Sequence[int], summed: Sequence[int]) -> list[Line]:
        """The rows, less titles, units, notes and summaries of the `summed` columns. `columns` should hold values."""
        filled = [row for row in self.rows if any(_is_value(row.cell(column)) for column in columns)]
        if not filled:
            return [] if columns else self.rows
        rows, notes = list[Line](), list[Line]()
        for row in self.rows:
            (notes if self._is_note(row, columns, filled[0], filled[-1]) else rows).append(row)
        for row in rows if self.heading else ():
            if any(row.cells[len(self.heads) :]):
                message = f"{len(row.cells)} cells under {len(self.heads)} names. Quote any that holds a separator."
                raise InputError(self.path, row.number, message)
        top = max([self.heading, *self.table.subheads]) if self.heading else filled[0].number
        self.tell("rows that hold no data are passed over", [row for row in notes if row.number > top])
        self.tell("rows that begin as comments are passed over", self._commented)
        totals = self._summaries(rows, summed)
        self.tell("rows that sum up the others are left out", [row for row in rows if row.number in totals])
        return [row for row in rows if row.number not in totals]

    def spelling(self, rows: Sequence[Line], columns: Sequence[int | None]) -> Spelling:
        return Spelling((row.cell(column) for row in rows for column in columns), self.table.layout.delimiter)

    def tell(self, what: str, rows: Sequence[Line]) -> None:
        if rows:
            shown = ", ".join(f"line {row.number} (`{' '.join(filter(None, row.cells)):.40}`)" for row in rows[:5])
            self._warn(f"{self.path}: {what}: {len(rows):,}, from {shown}{' and more' * bool(rows[5:])}.")

    def _is_note(self, row: Line, columns: Sequence[int], first: Line, last: Line) -> bool:
        """Words above or below the data, or alone among it; or a row so labelled that lacks some of its values."""
        if _is_value(row.label):
            return not self.heading and row.number < first.number
        if not any(_is_value(row.cell(column)) for column in columns):
            return not first.number < row.number < last.number or sum(map(bool, row.cells)) == 1
        is_whole = all(
            _is_value(row.cell(at)) and is_number(row.cell(at)) >= is_number(first.cell(at)) for at in columns
        )
        return not is_whole and bool(NOTE.match(row.label) or SUMMARY.match(row.label))

    def _summaries(self, rows: list[Line], summed: Sequence[int]) -> set[int]:
        """The lines that are summaries in half of these columns or more."""
        if not any(SUMMARY.match(row.label) for row in rows):
            return set()
        spelling, votes = self.spelling(rows, summed), Counter[int]()
        for column in summed:
            known = [row for row in rows if is_number(row.cell(column))]
            with contextlib.suppress(ValueError):  # the caller names the cell
                values = np.array([spelling.read(row.cell(column)) for row in known])
                places = [spelling.last_place(row.cell(column)) for row in known]
                votes.update(known[at].number for at in summaries([row.label for row in known], values, places))
        return {line for line, count in votes.items() if 2 * count >= len(summed)}

    def _headed(self, names: Collection[str]) -> Table | None:
        """Of the lines that hold all the names, the one nearest to the first rows."""
        known, top, tables = Names(names), self._top, list[Table]()
        for number in known.lines_in(top) if names else ():
            line, below = top.lines[number], "".join(top.lines[number + 1 : number + 2])
            cuts = (
                [Layout(self._declared, split(line, self._declared))] if self._declared else headed_layouts(line, below)
            )
            if layouts := [cut for cut in cuts if {m[0] for m in map(known.match, cut.heads) if m} == set(names)]:
                tables.append(table_under(top, number, layouts) or Table(top, layouts[0], number))
        first = next((table.first for table in tables if table.rows), 0)
        return next((table for table in reversed(tables) if table.first == first), None)

    def _headless(self) -> Table:
        lines = [line for line in self._top.lines if line and not COMMENT.match(line)]
        return Table(self._top, Layout(self._declared or likeliest_delimiter(lines, self._top.text, is_number), ()))

    def _use(self, table: Table) -> None:
        self.table, self.heading, self.heads = table, table.heading, table.layout.heads
        rows = [
            row
            for row in self._lines()
            if row.number > self.heading and row.cells[: len(self.heads) or 1] != list(self.heads)
        ]
        comments = {row.number for row in rows if COMMENT.match(row.cells[0])}
        if self.heading and not any(is_number(row.cells[0]) for row in rows):  # `#3` is then a label like the others
            comments -= {row.number for row in rows if re.fullmatch(r"#\d+", row.cells[0])}
        self.rows = [row for row in rows if row.number not in comments]
        like_rows = (row for row in rows if self.heading and len(row.cells) >= len(self.heads) > 1)
        self._commented = [row for row in like_rows if row.number in comments and is_number(row.cells[-1])]

    def _lines(self) -> Iterator[Line]:
        layout, number = self.table.layout, 1
        if not layout.delimiter:
            for number, line in enumerate(REMARK.sub("", self._text).split("\n"), 1):
                cells = layout.cut(line) if layout.heads and not COMMENT.match(line) else None
                if not RULE.fullmatch(line) and any(words := cells or split(line, "")):
                    yield Line(number, words)
            return
        text = re.sub(r"(?m)^ *\|(.*?)\|? *$", r"\1", self._text) if layout.delimiter == "|" else self._text
        reader = csv.reader(io.StringIO(text), delimiter=layout.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if reader.line_num > number and sum(cell.count(layout.delimiter) for cell in cells) > len(cells):
                    raise csv.Error("a quote is not closed")
                if any(cells := [cell.strip() for cell in cells]) and not re.fullmatch(r"[-=:+]{6,}", "".join(cells)):
                    yield Line(number, cells)
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(self.path, number, f"this is not valid CSV: {error}. Check its quotes.") from None


def _is_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or bool(cell[1:] and NO_VALUE.fullmatch(cell)) or is_moment(cell))


def _text_of(path: Path) -> str:
    # A wrong guess at the code page cannot be silent, since text only ever has to match a name or a choice.
    text = UNDECODED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), read_text(path))
    text = re.sub("[\xa0\uff01-\uff5e]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    return re.sub(r"(?m)^[ \t]*[(\[]+([^()\[\]\n]*)[)\]]+,?[ \t]*$", r"\1", text)
