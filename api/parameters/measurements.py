"""The measured curve that an output is fitted to."""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path

from dfopt.core.errors import suggestion
from dfopt.evaluators.blackboxes.reading.curves import Curve
from dfopt.evaluators.errors import InputError
from dfopt.parameters.cells import Numbers, is_number
from dfopt.parameters.results import FOOTER, NO_VALUE
from dfopt.parameters.table import Line, Table, read_table

MAX_MEASUREMENTS = 100_000


def read_curve(path: Path, column: str | int, against: str | int | None, warn: Callable[[str], None]) -> Curve:
    wanted = [column] if against is None else [column, against]
    table = read_table(path, [name for name in wanted if isinstance(name, str)])
    positions = [name - 1 if isinstance(name, int) else _position(table, name) for name in wanted]
    rows = [Line(row.number, ["".join(row.cells[at : at + 1]) for at in positions]) for row in _data(table, positions)]
    if len(rows) > MAX_MEASUREMENTS:
        raise InputError(path, None, f"{len(rows):,} rows pass the limit of {MAX_MEASUREMENTS:,}. Thin them out.")
    numbers = Numbers((cell for row in rows for cell in row.cells), table.delimiter)
    measured, gaps = [], []
    for place, (line, cells) in enumerate(rows):
        try:
            value = math.nan if not cells[0] or NO_VALUE.fullmatch(cells[0]) else numbers.read(cells[0])
            where = float(place) if against is None or math.isnan(value) else numbers.read(cells[1])
        except ValueError as error:
            raise InputError(path, line, str(error)) from None
        if math.isnan(value):
            gaps.append(line)
        elif not math.isfinite(value) or not math.isfinite(where):
            raise InputError(path, line, "a measurement must be finite. Correct the row, or remove it.")
        else:
            measured.append((where, value))
    if not measured:
        raise InputError(path, None, f"it has no number in the column {column}. Check that it is the right file.")
    if gaps:
        warn(f"{path}: rows with no value of {column} are passed over: {len(gaps):,}, from line {gaps[0]}.")
    return Curve(column, against, tuple(measured), len(rows))


def _position(table: Table, name: str) -> int:
    if (position := table.column(name)) is not None:
        return position
    if (alone := read_table(table.path, [name])).header is not None:
        return alone.column(name) or 0  # the other name is the one that is missing
    heading = next((row for row in table.rows if len(row.cells) > 1 and not any(map(is_number, row.cells))), None)
    remedy = suggestion(name, heading.cells) if heading else ""
    message = f"no column is named {name}.{remedy} Name it as the simulator does, or give `column` as a number."
    raise InputError(table.path, heading and heading.number, message)


def _data(table: Table, positions: list[int]) -> list[Line]:
    """Less the title and the units above them, and totals and notes below."""

    def has_number(row: Line) -> bool:
        return any(is_number(row.cells[at]) for at in positions if at < len(row.cells))

    def is_heading(row: Line) -> bool:
        return not has_number(row) or (
            table.header is None and any(c and not is_number(c) for c in row.cells[: max(positions)])
        )

    rows = [row for row in table.rows if not FOOTER.match(next(filter(None, row.cells)))]
    first = next((at for at, row in enumerate(rows) if not is_heading(row)), 0 if table.header is None else len(rows))
    while rows and not has_number(rows[-1]) and sum(map(bool, rows[-1].cells)) == 1:
        rows.pop()
    for row in rows[first:]:
        if table.header and any(row.cells[len(table.header.cells) :]):
            message = f"{len(row.cells)} cells under {len(table.header.cells)} names. Quote any that holds a separator."
            raise InputError(table.path, row.number, message)
    return rows[first:]
