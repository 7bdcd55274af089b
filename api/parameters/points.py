"""A file of starting points."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from dfopt.evaluators.errors import InputError
from dfopt.parameters.cells import Numbers, is_number
from dfopt.parameters.table import Line, Table, plain, read_table


class Point(NamedTuple):
    line: int
    values: list[float | str]


def read_points(
    path: Path, names: Sequence[str], textual: Collection[str] = (), as_rows: bool = False, outputs: int = 0
) -> list[Point]:
    """A point on each line, or a value on each. `names` is empty if only the file tells how many variables there are.

    The variables in `textual` have choices. With `as_rows`, rows of any length are returned as they are.
    A point may be followed by the values of the `outputs`, as in a solution or history file.
    """
    table = read_table(path, names)
    rows = _by_name(table, names) if table.header else _by_position(table, names, bool(textual))
    if not rows:
        raise InputError(path, None, "it holds no point. Write one on each line, such as `0.5 2 10`.")
    if names and all(len(row.cells) == len(names) + outputs for row in rows):
        rows = [Line(row.number, row.cells[: len(names)]) for row in rows]
    if not as_rows:
        rows = _regrouped(rows, len(names), path)
    numbers = Numbers((cell for row in rows for cell in row.cells), table.delimiter)
    text_at = {position for position, name in enumerate(names) if name in textual}
    points = []
    for row in rows:
        try:
            values = [cell if at in text_at else numbers.read(cell) for at, cell in enumerate(row.cells)]
        except ValueError as error:
            raise InputError(path, row.number, str(error)) from None
        if odd := [value for value in values if isinstance(value, float) and not math.isfinite(value)]:
            raise InputError(path, row.number, f"{odd[0]} is not a finite number. Write one.")
        points.append(Point(row.number, values))
    return points


def _by_name(table: Table, names: Sequence[str]) -> list[Line]:
    columns = [column for name in names if (column := table.column(name)) is not None]
    rows = [Line(row.number, ["".join(row.cells[at : at + 1]) for at in columns]) for row in table.rows]
    rows = [row for row in rows if any(row.cells)]
    has_units = len(rows) > 1 and not any(map(is_number, rows[0].cells)) and any(map(is_number, rows[1].cells))
    return rows[has_units:]


def _by_position(table: Table, names: Sequence[str], has_text: bool) -> list[Line]:
    rows = [Line(row.number, _trimmed(row.cells)) for row in table.rows]
    labelled = {plain(row.cells[0].rstrip(":=")): row for row in rows if row.cells[1:-1] in ([], ["="])}
    if names and all(plain(name) in labelled for name in names) and len(rows) == len(names):
        return [Line(rows[0].number, [labelled[plain(name)].cells[-1] for name in names])]
    first = 0
    while first < len(rows) - 1 and _is_heading(rows[first], rows[-1], has_text):
        if len(rows[first].cells) == len(names) and any(cell in names for cell in rows[first].cells):
            missing = next(name for name in names if name not in rows[first].cells)
            raise InputError(table.path, rows[first].number, f"no column is named {missing}. Correct the header.")
        first += 1
    return rows[first:]


def _trimmed(cells: list[str]) -> list[str]:
    filled = [position for position, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1]


def _is_heading(row: Line, last: Line, has_text: bool) -> bool:
    """A title or a header. A point with a slip in it is not one, and must be reported."""
    if not row.cells[0].lstrip("'\"")[:1].isalpha() or is_number(row.cells[0]):
        return False
    if has_text:
        is_column = len(row.cells) == len(last.cells) == 1
        return not is_column and not any(map(is_number, row.cells)) and any(map(is_number, last.cells))
    return len(row.cells) != len(last.cells) or not any(map(is_number, row.cells))


def _regrouped(rows: list[Line], count: int, path: Path) -> list[Line]:
    cells = [(row.number, cell) for row in rows for cell in row.cells]
    is_column = len(cells) == len(rows)
    count = count or (len(cells) if is_column else len(rows[0].cells))
    if len(cells) == count or (is_column and len(cells) % count == 0):
        groups = (cells[first : first + count] for first in range(0, len(cells), count))
        return [Line(group[0][0], [cell for _, cell in group]) for group in groups]
    for row in rows:
        if len(row.cells) != count:
            found = len(cells) if is_column else len(row.cells)
            raise InputError(path, row.number, f"{found} values for {count} variables. Give one each.")
    return rows
