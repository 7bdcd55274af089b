"""A file of starting points."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from dfopt.core.errors import suggestion
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.log import Warn
from dfopt.evaluators.text.names import Names, folded
from dfopt.evaluators.text.sheets import Line, Sheet
from dfopt.evaluators.text.spelling import is_number


class Point(NamedTuple):
    line: int
    values: list[float | str]


def read_points(
    path: Path,
    names: Sequence[str],
    warn: Warn,
    textual: Collection[str] = (),
    as_rows: bool = False,
    outputs: int = 0,
) -> list[Point]:
    """A point on each line, or a value on each. `names` is empty if only the file tells how many variables there are.

    The variables in `textual` have choices. With `as_rows`, rows of any length are returned as they are.
    A point may be followed by the values of the `outputs`, as in a solution or history file.
    """
    sheet = Sheet(path, names, warn)
    rows = _by_name(sheet, names, textual) if sheet.heading else _by_position(sheet, names, bool(textual))
    if not rows:
        raise InputError(path, None, "it holds no point. Write one on each line, such as `0.5 2 10`.")
    if names and all(len(row.cells) == len(names) + outputs for row in rows):
        rows = [Line(row.number, row.cells[: len(names)]) for row in rows]
    rows = rows if as_rows else _regrouped(rows, len(names), path)
    spelling = sheet.spelling(rows, range(max(len(row.cells) for row in rows)))
    text_at = {position for position, name in enumerate(names) if name in textual}
    points = []
    for row in rows:
        try:
            values = [cell if at in text_at else spelling.read(cell) for at, cell in enumerate(row.cells)]
        except ValueError as error:
            raise InputError(path, row.number, str(error)) from None
        if odd := [value for value in values if isinstance(value, float) and not math.isfinite(value)]:
            raise InputError(path, row.number, f"{odd[0]} is not a finite number. Write one.")
        points.append(Point(row.number, values))
    return points


def check_heading(sheet: Sheet, heading: Line, names: Sequence[str], must_name: bool = False) -> None:
    """A line of heads that does not name every variable is never passed over in silence."""
    known, is_named = Names(names), list(names) != [f"x{number}" for number in range(1, len(names) + 1)]
    mentioned = [
        {m[0] for word in (cell, *re.findall(r"\w+", cell)) if (m := known.match(word))} for cell in heading.cells
    ]
    is_misplaced = any(each - set(names[at : at + 1]) for at, each in enumerate(mentioned))
    if is_misplaced or set(names) & set(heading.cells) or (must_name and is_named):
        missing = next((name for name in names if name not in heading.cells), "")
        message = f"no column is named {missing}.{suggestion(missing, heading.cells)} Correct the header."
        raise InputError(sheet.path, heading.number, message)
    if is_named:
        sheet.tell(f"the values are taken in the order {', '.join(names):.200}. Lines that do not name them", [heading])


def _by_name(sheet: Sheet, names: Sequence[str], textual: Collection[str]) -> list[Line]:
    columns = sheet.columns(names)
    numeric = [at for name, at in columns.items() if at is not None and name not in textual]
    rows = [Line(row.number, list(map(row.cell, columns.values()))) for row in sheet.data(numeric, numeric)]
    return [row for row in rows if any(row.cells)]


def _by_position(sheet: Sheet, names: Sequence[str], has_text: bool) -> list[Line]:
    rows = [Line(row.number, _trimmed(row.cells)) for row in sheet.rows]
    labelled = {folded(row.cells[0].rstrip(":=")): row for row in rows if row.cells[1:-1] in ([], ["="])}
    if names and all(folded(name) in labelled for name in names) and len(rows) == len(names):
        return [Line(rows[0].number, [labelled[folded(name)].cells[-1] for name in names])]
    while rows[1:] and _is_heading(rows[0], rows[-1], has_text):
        if len((heading := rows.pop(0)).cells) >= len(names) > 1:
            check_heading(sheet, heading, names)
    return rows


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
