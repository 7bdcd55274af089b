"""Results in a CSV file: earlier ones, or those that are told."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.problem import Outputs, Problem, Variable
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.outputs import is_default_name
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.store.entries import IMPORTED, Evaluation
from dfopt.evaluators.text.names import folded
from dfopt.evaluators.text.numbers import NO_VALUE
from dfopt.evaluators.text.sheets import Line, Sheet
from dfopt.evaluators.text.spelling import Spelling, is_number
from dfopt.parameters.points import check_order

Warn = Callable[[str], None]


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


def read_results(path: Path, problem: Problem, warn: Warn) -> list[Evaluation]:
    evaluations, unfinished = [], []
    for row in result_rows(path, problem, warn):
        outcome = row.outcome
        if outcome is not None and not outcome.failure:
            outcome = problem.outputs_for(len(outcome.values)).screen(outcome)
        if outcome is None or (outcome.failure and not (row.outcome and row.outcome.failure)):
            unfinished.append(row.line)
        else:
            evaluations.append(Evaluation(row.x, outcome, IMPORTED, counted=False))
    if unfinished:
        warn(f"{path}: rows with an empty output are passed over: {len(unfinished)}, from line {unfinished[0]}.")
    return evaluations


def result_rows(path: Path, problem: Problem, warn: Warn, labels: Sequence[str] = ()) -> list[ResultRow]:
    """Columns are found by name. With no heads they are the variables and then the outputs, as in a history file.

    `labels` are columns that are kept as text, and are not read as outputs. With them, no variable needs a column.
    """
    variables = problem.variables
    older = [name for name, variable in variables.items() if variable.was is None]
    sheets = (Sheet(path, names, warn) for names in (variables, older, labels) if names)
    sheet = next((each for each in sheets if each.heading), None) or Sheet(path, (), warn)
    if not sheet.heading and not sheet.rows:
        raise InputError(path, None, "it is empty. Export the results again.")
    outputs, at_variables, at_outputs = _columns(sheet, problem, labels)
    at_labels = sheet.columns(labels)
    at_failure = (
        None if "failure" in (*variables, *(o.name for o in outputs.items)) else sheet.columns(["failure"])["failure"]
    )
    numeric = [at for at, variable in zip(at_variables, variables.values(), strict=True) if not variable.choices]
    summed = [at for at in (*numeric, *at_outputs) if at is not None]
    if all(variable.choices for variable in variables.values()):  # a row may then hold no number
        rows = [row for row in sheet.rows if row.number not in sheet.table.subheads or _is_chosen(row, problem)]
    else:
        rows = sheet.data([*summed, *(at for at in at_labels.values() if at is not None)], summed)
    spelling = sheet.spelling(rows, summed)
    computed = [*(problem.formulas.computed if problem.formulas else ()), *labels]
    items = outputs.items[: len(outputs.items) - bool(outputs.residuals)]
    given = [(output, None if output.name in labels else at) for output, at in zip(items, at_outputs, strict=False)]
    needed = [at for at, (output, _) in enumerate(given) if output.kind != "extra" and output.name not in computed]
    results, name = [], ""
    for row in rows:
        marks = {label: row.cell(at) for label, at in at_labels.items()}
        if not any(map(row.cell, at_variables)) and not any(marks.values()):
            sheet.tell("a row with no variables is passed over", [row] * any(map(row.cell, at_outputs)))
            continue
        point, values = [], []
        try:
            for (name, variable), at in zip(variables.items(), at_variables, strict=True):  # noqa: B007 (for the error)
                point.append(_coordinate(variable, None if at is None else row.cell(at), spelling, any(marks.values())))
            for name, cell in ((output.name, row.cell(at)) for output, at in given):  # noqa: B007
                values.append(math.nan if not cell or NO_VALUE.fullmatch(cell) else spelling.read(cell))
        except ValueError as error:
            raise InputError(path, row.number, f"{name}: {error}") from None
        cells, said = [row.cell(at) for _, at in given], row.cell(at_failure)[:100]
        is_whole = all(cells[at] for at in needed)
        is_unfit = [math.isnan(values[at]) or (given[at][0].kind == "obj" and math.isinf(values[at])) for at in needed]
        outcome = Outcome(tuple(values)) if any(cells) else None
        if any(is_unfit) and (said or any(cells[at] for at in itertools.compress(needed, is_unfit))):
            outcome = Outcome(failure=said or "failed earlier", detail=f"{path.name} line {row.number}")
        x, precision = np.array(point).T
        results.append(
            ResultRow(row.number, x.copy(), precision, outcome, is_whole or bool(outcome and outcome.failure), marks)
        )
    return results


def _columns(
    sheet: Sheet, problem: Problem, labels: Sequence[str]
) -> tuple[Outputs, list[int | None], list[int | None]]:
    """The outputs; and the column of each variable and of each output."""
    count = len(problem.variables)
    if not sheet.heading:
        while sheet.rows and not any(map(is_number, sheet.rows[0].cells)) and not _is_chosen(sheet.rows[0], problem):
            if sum(map(bool, (heading := sheet.rows.pop(0)).cells)) > count:
                check_order(sheet, heading, list(problem.variables))
        outputs = problem.outputs_for(max((len(row.cells) - count for row in sheet.rows), default=1))
        names = [*problem.variables, *(output.name for output in outputs.items)]
        for row in sheet.rows:
            if any(row.cells[len(names) :]) or len(row.cells) < count:
                remedy = f"Add a header that names {', '.join(names):.200}."
                message = f"{len(row.cells)} cells for {len(names)} variables and outputs. {remedy}"
                raise InputError(sheet.path, row.number, message)
        return outputs, list(range(count)), list(range(count, len(names)))
    taken = set(sheet.columns([*problem.variables, *labels]).values())
    others = [at for at, head in enumerate(sheet.heads) if head and at not in taken]
    usual = sum(is_default_name(sheet.heads[at]) for at in others) if "objective" in sheet.heads else len(others)
    outputs = problem.outputs_for(max(usual, 1))
    found = sheet.columns([*problem.variables, *(output.name for output in outputs.items)])
    at_variables, named = [found[name] for name in problem.variables], [found[output.name] for output in outputs.items]
    are_unnamed = all(is_default_name(output.name) for output in outputs.items)
    if None in named and are_unnamed and len(others) == len(named) and others[0] > max(at or 0 for at in at_variables):
        objectives = [
            at for at, column in enumerate(others) if folded(sheet.heads[column]) in ("objective", "obj", "f")
        ]
        if objectives in ([], [outputs.objective]):
            return outputs, at_variables, list(others)
    for output, column in zip(outputs.items, named, strict=True):
        is_computed = bool(labels and problem.formulas and output.name in problem.formulas.computed)
        if (
            column is None
            and output.kind != "extra"
            and not (outputs.residuals and output.kind == "obj")
            and not is_computed
        ):
            remedy = suggestion(output.name, [sheet.heads[other] for other in others])
            message = f"no column is named {output.name}.{remedy} Rename the column, or name the output in `outputs`."
            raise InputError(sheet.path, sheet.heading, message)
    return outputs, at_variables, named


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
