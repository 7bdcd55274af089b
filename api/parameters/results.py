"""Earlier results in a CSV file."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.problem import Outputs, Problem, Variable
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.outputs import is_default_name
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.store.entries import Evaluation
from dfopt.parameters.cells import Numbers, is_number
from dfopt.parameters.table import Header, Line, Table, plain, read_table

ORIGIN = "imported"
#: What people and spreadsheets put where a run gave no number.
NO_VALUE = re.compile(
    r"n/?a|null|none|[-\u2013\u2014?]|#[A-Z/0]+[!?]?|(fail|crash|err|timeout|diverge).*", re.IGNORECASE
)
FOOTER = re.compile(
    r"(grand |sub)?total|sum|mean|average|source|notes?\b|generated|exported|\(?\d+ rows", re.IGNORECASE
)


def read_results(path: Path, problem: Problem, warn: Callable[[str], None]) -> list[Evaluation]:
    """Columns are found by name. With no header they are the variables and then the outputs, as in a history file."""
    outputs = problem.outputs
    assert outputs is not None
    table = read_table(path, list(problem.variables))
    older = [name for name, variable in problem.variables.items() if variable.was is None]
    if not table.header and 0 < len(older) < len(problem.variables):
        table = _with_new_variables(read_table(path, older), problem)
    if not table.header and not table.rows:
        raise InputError(path, None, "it is empty. Export the results again, or remove it from `warm_start`.")
    columns, rows = _named_columns(table, problem, outputs) if table.header else _plain_columns(table, problem, outputs)
    failure_column = table.column("failure")
    picked = [[_cell(row, column) for column in columns] for row in rows]
    numbers = Numbers((cell for cells in picked for cell in cells), table.delimiter)
    count, names = len(problem.variables), [*problem.variables, *(output.name for output in outputs.items)]
    evaluations, unfinished = [], []
    for row, cells in zip(rows, picked, strict=True):
        if table.header and any(row.cells[len(table.header.cells) :]):
            message = f"{len(row.cells)} cells under {len(table.header.cells)} names. Quote any that holds a separator."
            raise InputError(path, row.number, message)
        failure = _cell(row, failure_column) if "failure" not in names else ""
        if not any(cells[:count]) or _is_remark(row, cells[:count], problem, is_first=row is rows[0]):
            continue
        values = []
        for position, (name, cell) in enumerate(zip(names, cells, strict=True)):
            try:
                variable = problem.variables[name] if position < count else None
                values.append(_coordinate(variable, cell, numbers) if variable else _output(cell, numbers))
            except ValueError as error:
                raise InputError(path, row.number, f"{name}: {error}") from None
        given = len(outputs.items) - bool(outputs.residuals)  # their sum is worked out again
        outcome = outputs.screen(Outcome(tuple(values[count : count + given])))
        needed = [
            cell for cell, output in zip(cells[count:], outputs.items[:given], strict=False) if output.kind != "extra"
        ]
        if outcome.failure and not failure and not all(needed):
            unfinished.append(row.number)
            continue
        if outcome.failure:
            outcome = Outcome(failure=failure[:100] or "failed earlier", detail=f"{path.name} line {row.number}")
        evaluations.append(Evaluation(np.array(values[:count]), outcome, ORIGIN, counted=False))
    if unfinished:
        warn(f"{path}: rows with an empty output are passed over: {len(unfinished)}, from line {unfinished[0]}.")
    return evaluations


def _with_new_variables(table: Table, problem: Problem) -> Table:
    """A variable with `was` needs no column."""
    if table.header is None:
        return table
    was = {
        name: str(v.was) for name, v in problem.variables.items() if v.was is not None and table.column(name) is None
    }
    exact = [
        f"{float(text):.17e}" if is_number(text) and not problem.variables[n].choices else text
        for n, text in was.items()
    ]
    header = Header(Line(table.header.number, [*was, *table.header.cells]))
    return table._replace(header=header, rows=[Line(row.number, [*exact, *row.cells]) for row in table.rows])


def _cell(row: Line, column: int | None) -> str:
    return "" if column is None else "".join(row.cells[column : column + 1])


def _named_columns(table: Table, problem: Problem, outputs: Outputs) -> tuple[list[int | None], list[Line]]:
    assert table.header is not None
    columns = [table.column(name) for name in problem.variables]
    named = [table.column(output.name) for output in outputs.items]
    others = sorted({position for position, cell in enumerate(table.header.cells) if cell} - set(columns))
    are_unnamed = all(is_default_name(output.name) for output in outputs.items)
    if are_unnamed and len(others) == len(named) and min(others) > max(column or 0 for column in columns):
        is_objective_elsewhere = any(
            plain(table.header.cells[column]) in ("objective", "obj", "f") and position != outputs.objective
            for position, column in enumerate(others)
        )
        if None in named and not is_objective_elsewhere:
            return [*columns, *others], table.rows
    for output, column in zip(outputs.items, named, strict=True):
        if column is None and output.kind != "extra" and not (outputs.residuals and output.kind == "obj"):
            remedy = suggestion(output.name, [table.header.cells[other] for other in others])
            message = f"no column is named {output.name}.{remedy} Rename the column, or name the output in `outputs`."
            raise InputError(table.path, table.header.number, message)
    return [*columns, *named], table.rows


def _plain_columns(table: Table, problem: Problem, outputs: Outputs) -> tuple[list[int | None], list[Line]]:
    count = len(problem.variables) + len(outputs.items)
    choices = {plain(str(choice)) for variable in problem.variables.values() for choice in variable.choices or ()}
    are_unnamed = list(problem.variables) == [f"x{number}" for number in range(1, len(problem.variables) + 1)]
    rows = list(table.rows)
    while rows and not any(is_number(cell) or plain(cell) in choices for cell in rows[0].cells):
        heading = rows.pop(0)
        if sum(map(bool, heading.cells)) >= count and not are_unnamed:
            missing = next((name for name in problem.variables if name not in heading.cells), "")
            message = f"no column is named {missing}.{suggestion(missing, heading.cells)} Correct the header."
            raise InputError(table.path, heading.number, message)
    for row in rows:
        if any(row.cells[count:]) or len(row.cells) < len(problem.variables):
            names = ", ".join([*problem.variables, *(output.name for output in outputs.items)])
            message = f"{len(row.cells)} cells for {count} variables and outputs. Add a header that names {names:.200}."
            raise InputError(table.path, row.number, message)
    return list(range(count)), rows


def _is_remark(row: Line, cells: Sequence[str], problem: Problem, is_first: bool) -> bool:
    """A row of units under the header, or of totals or notes at the foot."""
    if all(map(is_number, row.cells[:1] + list(cells[:1]))):
        return False
    known = [
        is_number(cell) or plain(cell) in [plain(str(choice)) for choice in variable.choices or ()]
        for cell, variable in zip(cells, problem.variables.values(), strict=True)
    ]
    first = next(filter(None, row.cells))
    if FOOTER.match(first) and not (all(known) and first in cells):
        return True
    return not any(known) and (is_first or sum(map(bool, row.cells)) == 1) and not any(map(is_number, row.cells))


def _coordinate(variable: Variable, cell: str, numbers: Numbers) -> float:
    if variable.choices is None:
        if not math.isfinite(value := numbers.read(cell)):
            raise ValueError(f"{cell} is not a finite number. Remove the row.")
        return value + 0.0
    try:
        return variable.coordinate(cell)
    except ParameterError:
        return variable.coordinate(numbers.read(cell) if is_number(cell) else cell.removeprefix("'"))


def _output(cell: str, numbers: Numbers) -> float:
    return math.nan if not cell or NO_VALUE.fullmatch(cell) else numbers.read(cell)
