"""Results in a CSV file: earlier ones, or those that are told."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.problem import Problem, Variable
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.outputs import is_default_name
from dfopt.core.problem.runs import Constants, Slot
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.log import Warn
from dfopt.evaluators.store.entries import IMPORTED, Evaluation
from dfopt.evaluators.text.names import folded
from dfopt.evaluators.text.numbers import NO_VALUE
from dfopt.evaluators.text.sheets import Line, Sheet
from dfopt.evaluators.text.spelling import Spelling, is_number
from dfopt.evaluators.wording import listing
from dfopt.parameters.points import check_heading


class ResultRow(NamedTuple):
    line: int
    #: NaN where a row with a label leaves a variable empty.
    x: Vector
    #: What the last printed digit of each coordinate is worth.
    precision: Vector
    #: None if no output is filled in. Its values are as they were read, with NaN for an empty cell.
    outcome: Outcome | None
    #: Whether it failed, or has every output that is needed and not computed.
    is_complete: bool
    labels: dict[str, str]


class _Columns(NamedTuple):
    """By name, from 0, or None."""

    variables: dict[str, int | None]
    #: Of those that are read. A sum of squares is worked out again.
    outputs: dict[str, int | None]
    labels: dict[str, int | None]
    failure: int | None = None


def read_results(path: Path, problem: Problem, warn: Warn) -> list[Evaluation]:
    evaluations, unfinished = [], []
    for row in result_rows(path, problem, warn, problem.runs.columns if problem.runs else ()):
        outcome = row.outcome and problem.outputs_for(len(row.outcome.values) or 1).screen(row.outcome)
        if outcome is None or (outcome.failure and outcome is not row.outcome):
            unfinished.append(row.line)
        else:
            try:
                constants = constants_of(problem, row.labels, None)
                x = np.array([_coordinate_of(name, at) for name, at in zip(problem.variables, row.x, strict=True)])
            except ParameterError as error:
                raise InputError(path, row.line, error.message) from None
            evaluations.append(Evaluation(x, outcome, IMPORTED, counted=False, constants=constants))
    if unfinished:
        warn(f"{path}: rows with an empty output are passed over: {len(unfinished)}, from line {unfinished[0]}.")
    return evaluations


def constants_of(problem: Problem, cells: Mapping[str, str], asked: Constants | None) -> dict[str, Any]:
    """Of the one run that fits all of a row's cells, or else of that which it was `asked` for."""
    if (runs := problem.runs) is None:
        return {}
    given = {at: cells[name] for at, name in enumerate(runs.columns) if cells.get(name)}

    def fits(constants: Constants) -> bool:
        return all(_is_spelt(runs.cells(constants)[at], cell) for at, cell in given.items())

    if asked is not None and not fits(asked):
        raise ParameterError(f"this trial is of {runs.label(asked)}. Correct the row, or leave its trial empty.")
    every = (runs.constants(Slot(case, level)) for case in range(len(runs.cases)) for level in range(runs.levels))
    if len(found := [asked] if asked is not None else list(filter(fits, every))) != 1:
        fault = "it is unclear which run this is" if found else "no case or level has these values"
        raise ParameterError(f"{fault}. Fill in {listing(runs.columns)} as the parameter file has them.")
    return dict(found[0])


def _is_spelt(value: float | str, cell: str) -> bool:
    """A spreadsheet may have rounded it, or given it a decimal comma."""
    if isinstance(value, str) or not is_number(cell):
        return folded(str(value)) in (folded(cell), folded(cell.removeprefix("'")))
    return any(
        isinstance(n := Spelling([mark], ",").number_or_text(cell), float) and math.isclose(n, value, rel_tol=5e-6)
        for mark in ("0.5", "0,5")
    )


def _coordinate_of(name: str, value: float) -> float:
    if math.isnan(value):
        raise ParameterError(f"{name}: a cell is empty. Fill it in, or remove the row.")
    return value


def result_rows(path: Path, problem: Problem, warn: Warn, labels: Sequence[str] = ()) -> list[ResultRow]:
    """Columns are found by name. With no heads they are the variables and then the outputs, as in a history file.

    `labels` are columns that are kept as text, and are not read as outputs. With them, no variable needs a column.
    """
    sheet = _sheet(path, problem, labels, warn)
    if not sheet.heading and not sheet.rows:
        raise InputError(path, None, "it is empty. Export the results again.")
    columns = _by_name(sheet, problem, labels) if sheet.heading else _by_position(sheet, problem, labels)
    numeric = [at for name, at in columns.variables.items() if not problem.variables[name].choices]
    summed = [at for at in (*numeric, *columns.outputs.values()) if at is not None]
    if numeric:
        rows = sheet.data([*summed, *(at for at in columns.labels.values() if at is not None)], summed)
    else:  # a row may then hold no number
        rows = [row for row in sheet.rows if row.number not in sheet.table.subheads or _is_chosen(row, problem)]
    keys = [*columns.variables.values(), *columns.labels.values()]
    sheet.tell("rows with no variables are passed over", [row for row in rows if not any(map(row.cell, keys))])
    spelling = sheet.spelling(rows, summed)
    return [_result(path, row, problem, columns, spelling) for row in rows if any(map(row.cell, keys))]


def _sheet(path: Path, problem: Problem, labels: Sequence[str], warn: Warn) -> Sheet:
    """Headed by all the variables, or by those not added later, or by the labels, or else by nothing."""
    older = [name for name, variable in problem.variables.items() if variable.was is None]
    sheet = Sheet(path, problem.variables, warn)
    for names in (older, labels):
        if not sheet.heading and names and names != list(problem.variables):
            sheet = Sheet(path, names, warn)
    return sheet


def _result(path: Path, row: Line, problem: Problem, columns: _Columns, spelling: Spelling) -> ResultRow:
    labels = {label: row.cell(at) for label, at in columns.labels.items()}
    cells = {name: row.cell(at) for name, at in columns.outputs.items()}
    point, values, name = [], {}, ""
    try:
        for name, at in columns.variables.items():
            cell = None if at is None else row.cell(at)
            point.append(_coordinate(problem.variables[name], cell, spelling, any(labels.values())))
        for name, cell in cells.items():
            values[name] = math.nan if not cell or NO_VALUE.fullmatch(cell) else spelling.read(cell)
    except ValueError as error:
        raise InputError(path, row.number, f"{name}: {error}") from None
    elsewhere = [*labels, *(problem.formulas.computed if problem.formulas else ())]
    outputs = problem.outputs_for(len(cells)).items[: len(cells)]
    needed = [output for output in outputs if output.kind != "extra" and output.name not in elsewhere]
    unfit = [o.name for o in needed if math.isnan(values[o.name]) or (o.kind == "obj" and math.isinf(values[o.name]))]
    outcome, said = Outcome(tuple(values.values())) if any(cells.values()) else None, row.cell(columns.failure)
    if has_failed := any(said or cells[name] for name in unfit):
        outcome = Outcome(failure=said[:100] or "failed earlier", detail=f"{path.name} line {row.number}")
    elif outcome is not None and any(cell.startswith("cut short") for cell in row.cells):  # as `dfopt export` marks it
        outcome = replace(outcome, is_cut=True)
    x, precision = map(np.array, zip(*point, strict=True))
    return ResultRow(row.number, x, precision, outcome, has_failed or not unfit, labels)


def _by_position(sheet: Sheet, problem: Problem, labels: Sequence[str]) -> _Columns:
    count = len(problem.variables)
    while sheet.rows and not any(map(is_number, sheet.rows[0].cells)) and not _is_chosen(sheet.rows[0], problem):
        if sum(map(bool, (heading := sheet.rows.pop(0)).cells)) > count:
            check_heading(sheet, heading, list(problem.variables), must_name=True)
    outputs = problem.outputs_for(max((len(row.cells) - count for row in sheet.rows), default=1))
    names = [*problem.variables, *(output.name for output in outputs.items)]
    for row in sheet.rows:
        if any(row.cells[len(names) :]) or len(row.cells) < count:
            remedy = f"Add a header that names {', '.join(names):.200}."
            message = f"{len(row.cells)} cells for {len(names)} variables and outputs. {remedy}"
            raise InputError(sheet.path, row.number, message)
    read = {output.name: at for at, output in enumerate(outputs.stated, count)}
    return _Columns({name: at for at, name in enumerate(problem.variables)}, {**read}, dict.fromkeys(labels))


def _by_name(sheet: Sheet, problem: Problem, labels: Sequence[str]) -> _Columns:
    """Unnamed outputs may have any heads, if they alone follow the variables."""
    taken = set(sheet.columns([*problem.variables, *labels]).values()) - {None}
    others = [at for at, head in enumerate(sheet.heads) if head and at not in taken]
    usual = sum(is_default_name(sheet.heads[at]) for at in others) if "objective" in sheet.heads else len(others)
    outputs = problem.outputs_for(max(usual, 1))
    names = [output.name for output in outputs.items]
    found = sheet.columns([*problem.variables, *names, *labels, "failure"])
    objectives = [at for at, other in enumerate(others) if folded(sheet.heads[other]) in ("objective", "obj", "f")]
    follow = len(others) == len(names) and all(others[0] > (found[name] or 0) for name in problem.variables)
    if follow and objectives in ([], [outputs.objective]) and all(map(is_default_name, names)):
        found |= dict(zip(names, others, strict=True)) if None in map(found.get, names) else {}
    computed = problem.formulas.computed if labels and problem.formulas else ()
    for output in outputs.stated:
        if found[output.name] is None and output.kind != "extra" and output.name not in computed:
            remedy = suggestion(output.name, [sheet.heads[other] for other in others])
            message = f"no column is named {output.name}.{remedy} Rename the column, or name the output in `outputs`."
            raise InputError(sheet.path, sheet.heading, message)
    return _Columns(
        {name: found[name] for name in problem.variables},
        {output.name: None if output.name in labels else found[output.name] for output in outputs.stated},
        {name: found[name] for name in labels},
        None if "failure" in (*problem.variables, *names) else found["failure"],
    )


def _is_chosen(row: Line, problem: Problem) -> bool:
    choices = {folded(str(choice)) for variable in problem.variables.values() for choice in variable.choices or ()}
    return any(folded(cell) in choices for cell in row.cells)


def _coordinate(variable: Variable, cell: str | None, spelling: Spelling, may_be_empty: bool) -> tuple[float, float]:
    """With what its last digit is worth. `cell` is None if the variable has no column."""
    if not cell and may_be_empty:
        return math.nan, 0.0
    if cell is None and variable.was is not None:
        return variable.coordinate(variable.was), 0.0
    cell = cell or ""
    if variable.choices is None:
        if not math.isfinite(value := spelling.read(cell)):
            raise ValueError(f"{cell} is not a finite number. Remove the row.")
        return value + 0.0, spelling.last_place(cell)
    try:
        return variable.coordinate(cell), 0.0
    except ParameterError:
        return variable.coordinate(spelling.read(cell) if is_number(cell) else cell.removeprefix("'")), 0.0
