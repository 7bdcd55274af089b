"""A table's column as a curve, held against measurements."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.problem import Output
from dfopt.evaluators.text.dates import DateError, is_moment, moment_cell, read_moments, spelt
from dfopt.evaluators.text.names import folded
from dfopt.evaluators.text.page import Page
from dfopt.evaluators.text.reading import AMBIGUOUS, NOT_FOUND, ReadError, Reading
from dfopt.evaluators.text.reducing import check_whole, summary_rows, unlike
from dfopt.evaluators.text.series import Series
from dfopt.evaluators.text.units import ratio

#: The share of its span by which a curve may stop short of a measurement, as its last digit was rounded.
SHORTFALL = 1e-5
#: A long curve is thinned for drawing, to two points in each of so many stretches.
STRETCHES = 150


@dataclass(frozen=True)
class Curve:
    """Columns are the simulator's: names, or numbers from 1. Without `against`, a place is a row, from 0."""

    column: str | int
    against: str | int | None
    #: Its measurements, in the simulator's units.
    output: Output
    #: The rows of the measured file, with any that have no value.
    rows: int
    #: The units of its values and its places as they were measured, unless the user has given a factor.
    units: tuple[str, str] = ("", "")
    day_first: bool | None = None
    has_zones: bool = False


def by_curve(page: Page, name: str, curve: Curve, series: Series, along: Series | None) -> Reading:
    """The root mean square of the differences from the measurements, and those differences."""
    check_whole(page, name)
    remarks = [*series.remarks, *_unit_remarks(name, curve.units[0], series.unit, "factor")]
    against = {(table.first, table.shape): column for table, column in along.columns} if along else {}
    lines, words, places = list[int](), list[str](), list[str]()
    for table, column in series.columns:
        if along and (table.first, table.shape) not in against:
            continue
        left_out = summary_rows(page, name, table, column, remarks)
        rows = {line: cells for line, cells in table.rows.items() if cells[column] and line not in left_out}
        lines, words = [*lines, *rows], [*words, *(cells[column] for cells in rows.values())]
        if along and rows:
            at = against[table.first, table.shape]
            is_split = moment_cell(first := next(iter(rows.values())), at) != first[at]
            places += [moment_cell(cells, at) if is_split else cells[at] for cells in rows.values()]
        strays = [*table.damaged, *(line for line in table.doubtful if line not in left_out)]
        remarks += [unlike(page, name, line) for line in strays[:1]]
    if not lines:
        raise ReadError(NOT_FOUND, f"no table in {page.name} has rows with both {curve.column} and {curve.against}")
    values, where = page.numbers(words, name, lines), f"{page.name} lines {lines[0]} to {lines[-1]}"
    (measured_at, measured), drawing = np.array(curve.output.measured).T, None
    if along:
        simulated_at = _places(page, curve, places, lines, along.unit, remarks)
        simulated = _interpolated(curve, measured_at, simulated_at, values, f"{curve.against} in {where}")
        drawing = _drawing(np.vstack([simulated_at, values]), measured_at)
    elif len(values) == curve.rows:
        simulated = values[measured_at.astype(int)]
    else:
        message = f"{name} has {len(values):,} rows in {where}, and {curve.rows:,} were measured"
        raise ReadError("wrong row count", f"{message}. Name the column that they share in `against`")
    differences = simulated - measured
    value, place = curve.output.root_mean_square(differences), f"{where}, {series.way.where}"
    rows_read = f"{len(values):,} rows"
    return Reading(value, rows_read, place, series.way, "", lines, lines, remarks, differences, drawing=drawing)


def _drawing(points: Matrix, measured_at: Vector) -> Matrix:
    """The points within the measured span; of many, the highest and the lowest of each stretch."""
    points = points[:, (measured_at.min() <= points[0]) & (points[0] <= measured_at.max()) & np.isfinite(points[1])]
    if points.shape[1] <= 2 * STRETCHES:
        return points
    stretches = np.array_split(np.arange(points.shape[1]), STRETCHES)
    return points[:, np.unique([at[pick(points[1, at])] for at in stretches for pick in (np.argmin, np.argmax)])]


def _places(page: Page, curve: Curve, cells: list[str], lines: list[int], unit: str, remarks: list[str]) -> Vector:
    name, is_dated = str(curve.against), curve.output.is_dated
    if not is_moment(cells[0]):
        places, have_dates = page.numbers(cells, name, lines), False
    else:
        try:
            year = int(spelt(curve.output.measured[0][0])[:4]) if is_dated else 2000
            (places, have_dates, have_zones), unit = read_moments(cells, curve.day_first, year), "s"
        except DateError as error:
            raise ReadError("not a date", f"{page.place(lines[error.position])}: {str(error).rstrip('.')}") from None
        if have_dates and is_dated and have_zones != curve.has_zones:
            remarks.append(
                f"only the {'simulated' if have_zones else 'measured'} times have a zone. The others are taken as UTC."
            )
    if have_dates != is_dated:
        remedy = "as dates. In `fit`, give `start`: the date at which it is 0" if is_dated else "as numbers. Use dates"
        raise ReadError(AMBIGUOUS, f"{name} is {cells[0]:.40} at {page.place(lines[0])}, but was measured {remedy}")
    remarks += () if is_dated else _unit_remarks(name, curve.units[1], unit, "against_factor")
    return places


def _unit_remarks(name: str, measured: str, simulated: str, key: str) -> list[str]:
    """Units that are known to differ are an error."""
    both = f"{name} was measured in {measured:.40} and is simulated in {simulated:.40}"
    if (factor := ratio(measured, simulated)) is not None and not math.isclose(factor, 1):
        raise ReadError("units differ", f"{both}. To convert the measurements, add `{key}: {factor:.12g}` to `fit`")
    if factor is None and measured and simulated and folded(measured) != folded(simulated):
        return [f"{both}, and these units are compared as they are. In `fit`, give `{key}`, even if it is 1."]
    return []


def _interpolated(curve: Curve, places: Vector, along: Vector, values: Vector, what: str) -> Vector:
    if along[-1] < along[0]:
        along, values = along[::-1], values[::-1]
    if not (np.diff(along) >= 0).all():
        raise ReadError(AMBIGUOUS, f"{what} rises and falls, so there are several curves. Pick one with `table`")
    slack = SHORTFALL * (along[-1] - along[0])
    if places.min() < along[0] - slack or places.max() > along[-1] + slack:
        show = spelt if curve.output.is_dated else "{:g}".format
        simulated, measured = (f"{show(each.min())} to {show(each.max())}" for each in (along, places))
        spans = f"{what} runs from {simulated}, and was measured from {measured}"
        raise ReadError("curve too short", f"{spans}. Simulate all of that, in the same unit")
    return np.asarray(np.interp(places, along, values))
