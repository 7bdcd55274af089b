"""The measured curve that an output is fitted to."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.problem import Output
from dfopt.core.settings.declaration import Group, Number, Text, as_list, not_boolean
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.log import Warn
from dfopt.evaluators.text.curves import Curve
from dfopt.evaluators.text.dates import DateError, Moments, is_moment, moment_cell, read_moments
from dfopt.evaluators.text.numbers import NO_VALUE
from dfopt.evaluators.text.sheets import Line, Sheet
from dfopt.evaluators.text.spelling import is_number

MAX_MEASUREMENTS = 100_000
#: What instruments commonly write for no data.
LIKE_A_CODE = re.compile(r"-9{3,}(?:[.,][09]*)?|9{4,}(?:[.,][09]*)?")
Column = Annotated[int, Field(ge=1), BeforeValidator(not_boolean)] | Text
Code = float | str


class FitSpec(Group):
    file: Text
    """The file of measurements. `fit: measured.csv` is short for this key alone."""
    column: Column | None = None
    """The measured column, by its head or its number. The default is the output's own `column`."""
    against: Column | None = None
    """The column of its places, which may be dates or times. The default is the output's own `against`."""
    missing: Annotated[list[Code], BeforeValidator(as_list, json_schema_input_type=Code | list[Code])] = Field(
        default=[]
    )
    """What stands for no data, such as -9999. Those rows are passed over."""
    factor: Number | None = None
    """Multiplies the measurements and their `sigma` column, to bring them to the simulator's unit."""
    offset: Number | None = None
    """Is added to the measurements after `factor`, as 273.15 brings °C to K."""
    against_factor: Number | None = None
    """Multiplies the measured places, to bring them to the simulator's unit. Times are in seconds."""
    start: Text | None = None
    """The date at which the simulator's `against` is 0, if it prints numbers and the measurements have dates."""
    day_first: bool | None = None
    """Whether 01/02/2024 is the first of February. It is needed only if the dates themselves do not tell."""


def read_curve(
    path: Path,
    fit: FitSpec,
    column: str | int,
    against: str | int | None,
    sigma: str | None,
    warn: Warn,
) -> Curve:
    """`column` and `against` are the simulator's."""
    wanted = [fit.column or column, fit.against or against, sigma]
    sheet = Sheet(path, [name for name in wanted if isinstance(name, str)], warn)
    if not any(isinstance(name, str) for name in wanted):
        sheet.use_any_heading()
    at_value, at_place, at_sigma = _positions(sheet, wanted)
    assert at_value is not None
    rows = sheet.data([at for at in (at_value, at_place, at_sigma) if at is not None], [at_value])
    _check_rows(sheet, rows, at_value, at_place)
    spelling = sheet.spelling(rows, [at_value, at_place, at_sigma])
    codes = {code if isinstance(code, float) else spelling.number_or_text(code) for code in fit.missing} | {""}

    def is_gap(cell: str) -> bool:
        return bool(NO_VALUE.fullmatch(cell)) or cell.lower() == "nan" or spelling.number_or_text(cell) in codes

    def numbers(at: int) -> Vector:
        return np.array([_finite(sheet, row, row.cell(at), spelling.read) for row in measured])

    gaps = {at: row for at, row in enumerate(rows) if is_gap(row.cell(at_value))}
    kept = [at for at in range(len(rows)) if at not in gaps]
    if not (measured := [rows[at] for at in kept]):
        raise InputError(path, None, f"it has no number in the column {wanted[0]}. Check that it is the right file.")
    sheet.tell(f"rows with no value of {wanted[0]} are passed over", list(gaps.values()))
    coded = [row for row in measured if LIKE_A_CODE.fullmatch(row.cell(at_value))]
    sheet.tell("values like a code for no data are fitted, unless `fit` lists it as `missing`", coded)
    values = numbers(at_value) * _factor(fit.factor, "factor") + (fit.offset or 0)
    sigmas = () if at_sigma is None else tuple((numbers(at_sigma) * abs(fit.factor or 1)).tolist())
    if sigmas and min(sigmas) <= 0:
        raise InputError(path, measured[sigmas.index(min(sigmas))].number, f"{sigma} must be above 0. Correct it.")
    moments = _moments(sheet, measured, at_place, fit)
    places = moments.seconds if moments else np.array(kept, dtype=float) if at_place is None else numbers(at_place)
    is_dated, places = bool(moments and moments.have_dates), places * _factor(fit.against_factor, "against_factor")
    units = (
        "" if fit.factor or fit.offset is not None else sheet.table.unit(at_value),
        "" if fit.against_factor or at_place is None else "s" if moments else sheet.table.unit(at_place),
    )
    label = f"column {against}" if isinstance(against, int) else against or ""
    pairs = tuple(zip(places.tolist(), values.tolist(), strict=True))
    output = Output("residual", "", measured=pairs, against=label, is_dated=is_dated, sigmas=sigmas)
    return Curve(column, against, output, len(rows), units, fit.day_first, bool(moments and moments.have_zones))


def _factor(factor: float | None, key: str) -> float:
    if factor == 0:
        raise ParameterError("this would make every value 0. Give the size of one unit in the other.", key)
    return factor or 1.0


def _finite(sheet: Sheet, row: Line, cell: str, read: Callable[[str], float]) -> float:
    try:
        value = read(cell)
    except ValueError as error:
        raise InputError(
            sheet.path, row.number, f"{error} If it means no data, list it in `fit` as `missing`."
        ) from None
    if not math.isfinite(value):
        raise InputError(sheet.path, row.number, "a measurement must be finite. Correct the row, or remove it.")
    return value


def _positions(sheet: Sheet, wanted: Sequence[str | int | None]) -> list[int | None]:
    found = sheet.columns(names := [name for name in wanted if isinstance(name, str)])
    if names and not sheet.heading:
        name = next((name for name in names if not Sheet(sheet.path, [name], print).heading), names[0])
        heading = next((row for row in sheet.rows if row.cells[1:] and not any(map(is_number, row.cells))), None)
        remedy = suggestion(name, heading.cells) if heading else ""
        message = f"no column is named {name}.{remedy} If it has another head, write `fit: {{file: ..., column: ...}}`."
        raise InputError(sheet.path, heading and heading.number, message)
    return [found[name] if isinstance(name, str) else name and name - 1 for name in wanted]


def _check_rows(sheet: Sheet, rows: list[Line], at_value: int, at_place: int | None) -> None:
    if len(rows) > MAX_MEASUREMENTS:
        raise InputError(sheet.path, None, f"{len(rows):,} rows pass the limit of {MAX_MEASUREMENTS:,}. Thin them out.")
    for row in rows if sheet.heading and not sheet.table.layout.delimiter else ():
        if at_value < len(row.cells) < len(sheet.heads):
            message = f"{len(row.cells)} cells under {len(sheet.heads)} names. Write NaN for each that is missing."
            raise InputError(sheet.path, row.number, message)
    are_pairs = all(re.fullmatch(r"-?\d+(,\d+)?", ",".join(row.cells)) for row in rows)
    is_split = sheet.table.layout.delimiter == "," and not sheet.heading and any(row.cells[1:] for row in rows)
    if at_value == 0 and at_place is None and are_pairs and is_split:
        message = "these may be numbers with a decimal comma, or two columns. Add a line of heads above them."
        raise InputError(sheet.path, rows[0].number, message)


def _moments(sheet: Sheet, rows: list[Line], column: int | None, fit: FitSpec) -> Moments | None:
    """The places, if they are dates or times. With a `start`, they are the seconds since then."""
    moments = None
    if column is not None and is_moment(rows[0].cell(column)) and not is_number(rows[0].cell(column)):
        cells = [moment_cell([*row.cells, *[""] * (column + 1 - len(row.cells))], column) for row in rows]
        try:
            moments = read_moments(cells, fit.day_first)
        except DateError as error:
            raise InputError(sheet.path, rows[error.position].number, str(error)) from None
    if moments is None or not moments.have_dates:
        for key in sorted({"start", "day_first"} & fit.model_fields_set):
            raise ParameterError("the measured places are not dates. Remove this key.", key)
    elif fit.start is not None:
        try:
            return Moments(moments.seconds - read_moments([fit.start], fit.day_first).seconds[0], False, False)
        except DateError as error:
            raise ParameterError(str(error), "start") from None
    elif fit.against_factor is not None:
        raise ParameterError("dates are multiplied only as the seconds since a `start`. Add that.", "against_factor")
    return moments
