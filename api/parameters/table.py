"""Rows of cells, as spreadsheets and scripts save them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from dfopt.evaluators.errors import InputError
from dfopt.parameters.cells import is_number
from dfopt.parameters.text import UNDECODED, read_text

#: In order of preference. A space stands for any run of blanks.
DELIMITERS = ";\t|, "
#: Lines that are looked at to find the delimiter and the header.
SAMPLE = 100
COMMENT = re.compile(r"\s*(?:#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])|%|//)")


class Line(NamedTuple):
    number: int
    cells: list[str]


class Header:
    """Finds the cells that are a name: exactly, or else in another spelling, or else followed by a unit."""

    def __init__(self, line: Line) -> None:
        self.number, self.cells = line
        self._exact, self._spelt, self._unitless = (defaultdict[str, list[int]](list) for _ in range(3))
        for position, cell in enumerate(self.cells):
            self._exact[cell].append(position)
            self._spelt[plain(cell)].append(position)
            self._unitless[plain(re.split(r"[(\[]", cell)[0])].append(position)

    def columns(self, name: str) -> list[int]:
        return self._exact.get(name) or self._spelt.get(plain(name)) or self._unitless.get(plain(name)) or []


class Table(NamedTuple):
    path: Path
    delimiter: str
    #: The first row that holds all the wanted names, if there is one.
    header: Header | None
    #: The rows after the header, or else all. None is blank or a comment.
    rows: list[Line]

    def column(self, name: str) -> int | None:
        columns = self.header.columns(name) if self.header else []
        if len(columns) > 1 and self.header:
            raise InputError(self.path, self.header.number, f"{len(columns)} columns are named {name}. Rename one.")
        return columns[0] if columns else None


def read_table(path: Path, names: Collection[str]) -> Table:
    text = read_text(path)
    # A wrong guess at the code page cannot be silent, since text only ever has to match a name or a choice.
    text = UNDECODED.sub(lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    text = re.sub("[\xa0\uff01-\uff5e]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
    delimiters = [delimiter for delimiter in DELIMITERS[:-1] if delimiter in text] + [" "]
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        text, delimiters = text[declared.end() - 1 :], [declared[1]]
    text = re.sub(r"(?m)^[ \t]*[(\[]+([^()\[\]\n]*)[)\]]+,?[ \t]*$", r"\1", text)
    head = "\n".join(text.split("\n", SAMPLE)[:SAMPLE])
    samples = {delimiter: list(_lines(head, delimiter, path, strict=False)) for delimiter in delimiters}
    for delimiter, sample in samples.items():
        for line in sample if names else ():
            if len(line.cells) < len(names) or all(map(is_number, line.cells[:5])):
                continue
            cells = re.sub(r"^#\s*", "", line.cells[0]), *line.cells[1:]
            header = Header(Line(line.number, list(filter(None, cells) if delimiter == " " else cells)))
            if all(map(header.columns, names)):
                rows = [row for row in _data(text, delimiter, path) if row.number > line.number]
                return Table(path, delimiter, header, [row for row in rows if row.cells != line.cells])
    delimiter = min(delimiters, key=lambda delimiter: _stray_digits(samples[delimiter]))
    return Table(path, delimiter, None, list(_data(text, delimiter, path)))


def plain(name: str) -> str:
    """A name without its case, its spacing or the apostrophe that marks it as text."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).removeprefix("'").casefold())


def _data(text: str, delimiter: str, path: Path) -> Iterator[Line]:
    return (line for line in _lines(text, delimiter, path, strict=True) if not COMMENT.match(line.cells[0]))


def _lines(text: str, delimiter: str, path: Path, strict: bool) -> Iterator[Line]:
    if delimiter == " ":
        for number, line in enumerate(text.split("\n"), 1):
            cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', re.sub(r"(?<=\d)\s+#\s.*", "", line))]
            if any(cells):
                yield Line(number, cells)
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if strict and reader.line_num > number and sum(cell.count(delimiter) for cell in cells) > len(cells):
                raise csv.Error("a quote is not closed")
            if any(cells := [cell.strip() for cell in cells]):
                yield Line(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(path, number, f"this is not valid CSV: {error}. Check its quotes.") from None


def _stray_digits(lines: Sequence[Line]) -> int:
    """How badly a delimiter fits: the digits that it leaves in cells that are not numbers."""
    cells = (cell for line in lines if not COMMENT.match(line.cells[0]) for cell in line.cells[:SAMPLE])
    return sum(len(re.findall(r"\d", cell)) for cell in cells if not is_number(cell))
