"""A file of the user's that is one table: measurements, starts or results, as spreadsheets and scripts save them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dfopt.evaluators.errors import InputError
from dfopt.evaluators.text.dates import is_moment
from dfopt.evaluators.text.decoding import UNDECODED, read_text
from dfopt.evaluators.text.layouts import Layout, headed_layouts, likeliest_delimiter, split
from dfopt.evaluators.text.names import Names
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


class Sheet:
    """Its heading is the line that holds all the `names`. If there is none, `rows` begin at the top of the file."""

    def __init__(self, path: Path, names: Collection[str], warn: Callable[[str], None]) -> None:
        self.path, self._warn, self._text = path, warn, _text_of(path)
        declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', self._text, re.IGNORECASE)
        self._text, self._declared = (self._text[declared.end() - 1 :], declared[1]) if declared else (self._text, "")
        self._top = Page("\n".join(self._text.split("\n", SAMPLE)[:SAMPLE]), "")
        plain = [line for line in self._top.lines if line and not COMMENT.match(line)]
        headless = Layout(self._declared or likeliest_delimiter(plain, self._top.text, is_number), ())
        self._use(self._headed(names) or Table(headless, 0))

    def column(self, name: str, others: Collection[str] = ()) -> int | None:
        """An exact name beats a loose one. A head that is exactly one of the `others` is theirs."""
        names = Names([name, *others])
        ranks = {
            at: named[1] for at, head in enumerate(self.heads) if (named := names.match(head)) and named[0] == name
        }
        best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
        if best[1:]:
            both = " and ".join(f"`{self.heads[at]:.80}`" for at in best[:2])
            raise InputError(self.path, self.heading, f"{len(best)} columns are named {name}: {both}. Rename one.")
        return best[0] if best else None

    def columns(self, names: Collection[str]) -> dict[str, int | None]:
        """As `column` for each, but quickly for many."""
        known, found = Names(names), dict[str, list[int]]()
        for at, head in enumerate(self.heads):
            if named := known.match(head):
                found.setdefault(named[0], []).append(at)
        return {
            n: found[n][0] if len(found.get(n, ())) == 1 else self.column(n, names) if n in found else None
            for n in names
        }

    def use_any_heading(self) -> None:
        """For columns that are told by their numbers, the heads still give the units and the separator."""
        first = next((row.number for row in self.rows if any(map(_is_value, row.cells))), 0)
        if table := heading_above(self._top, list(self._top.filled(range(1, min(first, SAMPLE)))), first, "gap"):
            self._use(table)

    def unit(self, column: int) -> str:
        return self.table.unit(column) if column < len(self.heads) else ""

    def data(self, columns: Sequence[int], summed: Sequence[int]) -> list[Line]:
        """The rows, less titles, units, notes and summaries of the `summed` columns. `columns` should hold numbers."""
        for row in self.rows if self.heading else ():
            if any(row.cells[len(self.heads) :]) and not NOTE.match(row.cells[0]) and any(map(is_number, row.cells)):
                message = f"{len(row.cells)} cells under {len(self.heads)} names. Quote any that holds a separator."
                raise InputError(self.path, row.number, message)
        filled = [at for at, row in enumerate(self.rows) if any(_is_value(row.cell(column)) for column in columns)]
        if not filled:
            return self.rows if not columns else []
        dated, rows, notes = {at for at in columns if is_moment(self.rows[filled[0]].cell(at))}, [], []
        is_filled = set(filled).__contains__
        for at, row in enumerate(self.rows):
            label = next(filter(None, row.cells))
            if not is_filled(at):
                is_note = not filled[0] < at < filled[-1] or (sum(map(bool, row.cells)) == 1 and not _is_value(label))
                is_note &= not _is_value(label) or at < filled[0]
            else:
                is_note = bool(NOTE.match(label) or SUMMARY.match(label)) and not all(
                    is_number(row.cell(column)) or (column in dated and is_moment(row.cell(column)))
                    for column in columns
                )
            if not is_note:
                rows.append(row)
            elif at > filled[0] or (self.heading and row.number not in self.table.subheads):
                notes.append(row)
        self.tell("rows that hold no data are passed over", notes)
        self.tell("rows that begin as comments are passed over", self._commented)
        return self._without_summaries(rows, summed)

    def spelling(self, rows: Sequence[Line], columns: Sequence[int | None]) -> Spelling:
        return Spelling((row.cell(column) for row in rows for column in columns), self.table.layout.delimiter)

    def tell(self, what: str, rows: Sequence[Line]) -> None:
        shown = ", ".join(f"line {row.number} (`{' '.join(filter(None, row.cells)):.40}`)" for row in rows[:5])
        if rows:
            self._warn(f"{self.path}: {what}: {len(rows):,}, from {shown}{' and more' * bool(rows[5:])}.")

    def _without_summaries(self, rows: list[Line], summed: Sequence[int]) -> list[Line]:
        if not any(SUMMARY.match(next(filter(None, row.cells))) for row in rows):
            return rows
        spelling, votes = self.spelling(rows, summed), dict.fromkeys((row.number for row in rows), 0)
        for column in summed:
            known = [row for row in rows if is_number(row.cell(column))]
            labels = [next(filter(None, row.cells)) for row in known]
            try:
                values = np.array([spelling.read(row.cell(column)) for row in known])
            except ValueError:  # the caller names the cell
                continue
            for at in summaries(labels, values, [spelling.last_place(row.cell(column)) for row in known]):
                votes[known[at].number] += 2
        self.tell("rows that sum up the others are left out", [r for r in rows if votes[r.number] >= len(summed) > 0])
        return [row for row in rows if not votes[row.number] >= len(summed) > 0]

    def _layouts(self, number: int) -> list[Layout]:
        line, below = self._top.lines[number], "".join(self._top.lines[number + 1 : number + 2])
        return (
            [Layout(self._declared, split(line, self._declared))] if self._declared else [*headed_layouts(line, below)]
        )

    def _headed(self, names: Collection[str]) -> Table | None:
        """Of the lines that hold all the names, the one nearest to the first rows."""
        known, tables = Names(names), list[Table]()
        for number in known.lines_in(self._top) if names else ():
            layouts = self._layouts(number)
            layouts = [
                each for each in layouts if len({m[0] for m in map(known.match, each.heads) if m}) == len(set(names))
            ]
            if layouts:
                tables.append(table_under(self._top, number, layouts, False) or Table(layouts[0], number))
        sound = [table for table in tables if table.rows]
        sound = [table for table in sound if table.first == sound[0].first]
        return sound[-1] if sound else next(reversed(tables), None)

    def _use(self, table: Table) -> None:
        self.table, self.heading, self.heads = table, table.heading, table.layout.heads
        rows = [
            row
            for row in self._lines()
            if row.number > self.heading and row.cells[: len(self.heads) or 1] != self.heads
        ]
        is_labelled = bool(table.is_text) and (table.is_text[0] or not self.heading)
        is_comment = [
            bool(COMMENT.match(r.cells[0])) and not (is_labelled and re.match(r"#\d", r.cells[0])) for r in rows
        ]
        self.rows = [row for row, comment in zip(rows, is_comment, strict=True) if not comment]
        self._commented = [
            row
            for row, comment in zip(rows, is_comment, strict=True)
            if comment and self.rows[:1] and len(row.cells) >= len(self.rows[-1].cells) > 1 and is_number(row.cells[-1])
        ]

    def _lines(self) -> Iterator[Line]:
        layout, number = self.table.layout, 1
        if not layout.delimiter:
            for number, line in enumerate(self._text.split("\n"), 1):
                line = re.sub(r"(?<=\d)\s+#\s.*", "", line)
                cells = None if COMMENT.match(line) or not layout.heads else layout.cut(line)
                if not RULE.fullmatch(line):
                    yield Line(number, cells if cells and any(cells) else split(line, "") or [line])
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
