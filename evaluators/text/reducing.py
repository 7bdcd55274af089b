"""Takes one number from a series. Every row is used, or is reported, or is an error."""

from __future__ import annotations

import zlib
from collections.abc import Iterator

from dfopt.core.problem.parts import Parts, Take, reduced
from dfopt.evaluators.text.decoding import GAP
from dfopt.evaluators.text.numbers import last_place, read_number, read_numbers
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.reading import AMBIGUOUS, NOT_FOUND, ReadError, Reading
from dfopt.evaluators.text.rows import Rows, Table
from dfopt.evaluators.text.series import Series, Values
from dfopt.evaluators.text.shapes import TEXT
from dfopt.evaluators.text.summaries import SUMMARY, summaries

LONGEST_UNIT = 7


def taken(page: Page, name: str, series: Series, take: Take, is_titled: bool = False) -> Reading:
    """If the user has said by a title where the table is, rows in doubt are reported, and are no error."""
    if take not in ("first", "last"):
        check_whole(page, name)
    values, doubtful, passed, remarks = list(series.values), Values(), list(series.passed), list(series.remarks)
    empty = 0
    for table, column in series.columns:
        if table.damaged:
            line = table.damaged[0]
            message = f"{page.place(line)} does not have the columns of the rows beside it: {page.quote(line)}"
            raise ReadError(AMBIGUOUS, f"{message}. Print it as they are, or use a `regex`")
        left_out, above = summary_rows(page, name, table, column, remarks), page.above(table.first)
        if table.is_labelled and len(cell := table.subheads.get(above, [""] * (column + 1))[column]) > LONGEST_UNIT:
            remarks += [] if table.unit(column) or " " in cell else [unlike(page, name, above)]  # as `lid,unstable`
        values += _cells(table.rows, column, left_out)
        (passed if is_titled else doubtful).extend(_cells(table.doubtful, column, left_out))
        passed += _cells(table.passed, column, left_out)
        empty += sum(not cells[column] for cells in table.rows.values())
    if not values:
        raise ReadError(NOT_FOUND, f"{name} has no value in {page.name}: every cell of {series.way.where} is empty")
    lines, words = zip(*values, strict=True)
    chosen = {"last": slice(-1, None), "first": slice(1)}.get(take, slice(None))
    value, at = reduced(numbers := page.numbers(words[chosen], name, lines[chosen]), take)
    for line in _changing(value, values, doubtful, take):
        doubt = f"{page.place(line)}, {page.quote(line)}, may or may not be a row of {name}'s table"
        raise ReadError(AMBIGUOUS, f"{doubt}, and would change its {take}. Give `table` to leave it out, or a `regex`")
    for line in _changing(value, values, [cell for cell in passed if read_number(cell[1]) is not None], take):
        remarks.append(unlike(page, name, line))
    are_cases = take not in ("first", "last") and all(table.is_labelled for table, _ in series.columns)
    way, among = series.way._replace(values=len(values) if are_cases else 0), f"the {take} of {len(values):,}"
    among += f", beside {empty:,} empty" if empty else ""
    if at is None:
        place = f"{page.name} lines {lines[0]} to {lines[-1]}, {among}"
        return Reading(value, "", place, way, "", lines, lines, remarks)
    reading = page.reading(words[chosen][at], name, lines[chosen][at], way)
    place = f"{reading.place}, {among}"
    reading = reading._replace(value=value, place=place, lines=lines, needed_lines=lines[chosen], remarks=remarks)
    return reading._replace(parts=Parts.behind(numbers, take, _labels(series)))


def summary_rows(page: Page, name: str, table: Table, column: int, remarks: list[str]) -> set[int]:
    """The lines that sum up the others in this column. Each gets a remark."""
    rows, at_text = table.rows | table.doubtful | table.passed, max(table.shape.find(TEXT), 0)
    if not any(
        map(SUMMARY.match, {cells[at] for cells in rows.values() for at in {0, at_text} if cells[at][:1].isalpha()})
    ):
        return set()
    labels = {line: cells[0] if SUMMARY.match(cells[0]) else cells[at_text] for line, cells in sorted(rows.items())}
    lines = [line for line in labels if line in table.rows or 0 < table.fork < line or SUMMARY.match(labels[line])]
    lines = [line for line in lines if read_number(rows[line][column]) is not None]
    words = [rows[line][column] for line in lines]
    kinds = summaries([labels[line] for line in lines], page.numbers(words, name, lines), list(map(last_place, words)))
    found = {lines[at]: kind for at, kind in kinds.items()}
    for line in (line for line in lines if SUMMARY.match(labels[line])):
        row = f"the row {page.quote(line)} at {page.place(line)}"
        if line in found:
            remarks.append(f"{name} leaves out {row}, which is the {found[line]} of the others.")
        elif SUMMARY.fullmatch(labels[line].rstrip(": ")) and line in table.rows:
            remarks.append(f"{name} includes {row}, which does not sum up the others.")
            if table.doubtful and line != table.first:  # it may sum up those too
                table.doubtful[line] = table.rows.pop(line)
    return set(found)


def check_whole(page: Page, name: str) -> None:
    if GAP in page.text:
        raise ReadError("output too large", f"{page.name} is too long to take {name} from. Print less, or to a file")


def unlike(page: Page, name: str, line: int) -> str:
    return f"{name} leaves out {page.quote(line)} at {page.place(line)}, which is unlike its other rows."


def _cells(rows: Rows, column: int, left_out: set[int]) -> Values:
    return [(line, cells[column]) for line, cells in rows.items() if cells[column] and line not in left_out]


def _labels(series: Series) -> int:
    """A checksum of the rows' names or numbers. A first column of real numbers is a place or a time, and may move."""
    labels = [cells[0] for table, column in series.columns if column for cells in table.rows.values()]
    are_places = any("." in label and read_number(label) is not None for label in labels[:100])
    return 0 if are_places else zlib.crc32(" ".join(labels).encode(errors="replace"))


def _changing(value: float, values: Values, others: Values, take: Take) -> Iterator[int]:
    """The line of one of the others, if the result would be different with them."""
    if not others:
        return
    merged = sorted(values + others, key=lambda cell: cell[0])
    merged = {"last": merged[-1:], "first": merged[:1]}.get(take, merged)
    if (numbers := read_numbers([word for _, word in merged])) is None:
        yield next(line for line, word in others if read_number(word) is None)
    elif repr((result := reduced(numbers, take))[0]) != repr(value):
        yield others[0][0] if result[1] is None else merged[result[1]][0]
