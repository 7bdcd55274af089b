"""The table that `dfopt ask` gives out, and what its rows mean to a run when they come back."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Hashable, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.errors import ParameterError, exact
from dfopt.core.problem import Problem
from dfopt.core.problem.expression import ExpressionError
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.core.problem.runs import Constants
from dfopt.core.problem.starts import given_start
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.run.run import Run
from dfopt.evaluators.run.session import TOLD
from dfopt.evaluators.store.entries import Asked, Evaluation
from dfopt.evaluators.text.decoding import read_text
from dfopt.evaluators.text.numbers import NO_VALUE
from dfopt.evaluators.text.reading import ReadError
from dfopt.evaluators.text.sources import read_point
from dfopt.parameters.loading import Loaded
from dfopt.parameters.outputs import build_sources, read_curves
from dfopt.parameters.results import ResultRow, constants_of, result_rows

#: A number that was rounded by no more than this share, which is to six digits, stands for the exact one.
ROUNDING = 5e-6


def blank_table(problem: Problem, points: Sequence[Asked]) -> dict[str, list[Any]]:
    rows = [problem.values(point.x) for point in points]
    table: dict[str, list[Any]] = {_trial_column(problem): [point.trial for point in points]}
    table |= {name: [row[at] for row in rows] for at, name in enumerate(problem.variables)}
    if (runs := problem.runs) is not None:
        table |= {name: [runs.cells(point.constants)[at] for point in points] for at, name in enumerate(runs.columns)}
    return table | {name: [""] * len(points) for name in _measured(problem).values()}


class Telling:
    """Sorts a file's rows into `new` results, `corrections` and `repeats`, or raises at a bad one. It tells none."""

    def __init__(self, run: Run, loaded: Loaded, path: Path, may_correct: bool) -> None:
        self._run, self._problem, self._path, self._may_correct = run, run.digest.problem, path, may_correct
        specs, outputs = loaded.parameters.outputs, self._problem.outputs_for(0)
        sources = build_sources(specs, outputs, None, read_curves(specs, loaded.job.inputs.home, lambda _: None))
        self._curves = {source.name: source for source in sources if source.curve}
        self._counters = [at for at, spec in enumerate(specs) if spec.type == "counted"]
        self.new: list[Answer] = []
        self.corrections: list[Answer] = []
        self.repeats = 0
        #: What is known at each trial, or at each point that has no trial yet; with the line that says so, if one does.
        self._known: dict[Hashable, tuple[Evaluation, int]] = {e.trial: (e, 0) for e in run.digest.evaluations}
        self._unclaimed: list[Asked | Evaluation] = [*run.digest.evaluations, *run.digest.pending]
        self._points = np.array([each.x for each in self._unclaimed]).reshape(-1, len(self._problem.variables))
        label = _trial_column(self._problem)
        rows = result_rows(
            path,
            self._problem,
            run.warn,
            (label, *self._curves, *(runs.columns if (runs := self._problem.runs) else ())),
        )
        # A row with no trial may answer a pending point, but only one that no other row answers.
        for row in sorted(rows, key=lambda row: not row.labels[label]):
            try:
                self._sort(row, row.labels[label])
            except (ParameterError, InputError) as error:
                raise InputError(path, row.line, str(error)) from None
            except ReadError as error:
                raise InputError(path, row.line, f"{error.detail}.") from None

    def _sort(self, row: ResultRow, label: str) -> None:
        files = [row.labels[name] for name in self._curves]
        has_failed = (row.outcome and row.outcome.failure) or any(NO_VALUE.fullmatch(file) for file in files if file)
        if not has_failed and not (row.is_complete and all(files)):
            if row.outcome or any(files):
                self._run.warn(f"{self._path}:{row.line}: an output is still empty, so this row is not taken yet.")
            return
        source = self._named(label)
        x, constants = (
            self._point(row, source),
            constants_of(self._problem, row.labels, source.constants if source else None),
        )
        outcome = Outcome(failure="marked as failed", detail=f"{self._path.name} line {row.line}")
        outcome = outcome if has_failed else self._run.session.engine.screen(self._outcome(row, x, constants))
        if source is None and (source := self._matching(x, row.precision, outcome, constants)) is not None:
            x = source.x
        trial = Request(source.trial, x, source.origin, constants) if source else Request(0, x, TOLD, constants)
        is_free = not outcome.failure and any(outcome.values[at] == 0 for at in self._counters)
        answer, key = (
            Answer(trial, outcome, time.time(), 0, counted=not is_free),
            trial.number or (x.tobytes(), *constants.items()),
        )
        known, line = (source, 0) if isinstance(source, Evaluation) else (None, 0)
        known, line = self._known.get(key, (known, line))
        if known is None:
            self.new.append(answer)
        elif np.array_equal(known.x, x) and self._is_same(known.outcome, outcome):
            self.repeats += 1
            return
        elif line or not known.trial or not self._may_correct:
            raise ParameterError(self._conflict(known, line))
        else:
            self.corrections.append(answer)
        if trial.number or not self._run.digest.is_stochastic:
            self._known[key] = Evaluation(x, outcome, trial.origin, trial.number), row.line

    def _named(self, label: str) -> Asked | Evaluation | None:
        if not (whole := re.fullmatch(r"(\d{0,18})(?:[.,]0*)?", label)):
            raise ParameterError(f"{label:.40} is no trial's number. Correct it, or leave it empty for your own point.")
        if not (number := int(whole[1] or 0)):
            return None
        if found := self._known[number][0] if number in self._known else self._run.digest.asked.get(number):
            return found
        raise ParameterError(
            f"this run never gave out trial {number}. Correct it, or leave it empty for your own point."
        )

    def _point(self, row: ResultRow, source: Asked | Evaluation | None) -> Vector:
        x, variables = row.x, self._problem.variables
        if source is not None:
            x = np.where(np.isnan(x) | _is_rounded(x, row.precision, source.x), source.x, x)
            if np.array_equal(x, source.x):
                return source.x
        values = [
            v.value(at) if v.choices and at >= 0 else at for v, at in zip(variables.values(), x.tolist(), strict=True)
        ]
        try:
            return self._problem.settled(given_start(variables, self._problem.linear, values))
        except ParameterError:
            if source is None or (np.abs(x - source.x) > row.precision / 2).any():
                raise
            return source.x  # only the rounding has made it a point that is not allowed

    def _outcome(self, row: ResultRow, x: Vector, constants: Constants) -> Outcome:
        problem, measured = self._problem, _measured(self._problem)
        assert problem.outputs is not None
        values, curves = list(row.outcome.values) if row.outcome else [math.nan] * len(problem.outputs.stated), []
        for at, name in measured.items():
            if source := self._curves.get(name):
                file = row.labels[name]
                (reading,) = read_point(
                    [replace(source, file=file)], lambda name: read_text(self._path.parent / str(name))
                )
                values[at] = reading.value
                curves += [] if reading.curve is None else [reading.curve]
                for remark in reading.remarks:
                    self._run.warn(remark)
        try:
            completed = (
                problem.formulas.completed(problem.values(x), values, constants) if problem.formulas else tuple(values)
            )
        except ExpressionError as error:
            return Outcome(failure="expression", detail=str(error))
        return Outcome(completed, curves=np.concatenate(curves) if curves else None)

    def _matching(self, x: Vector, places: Vector, outcome: Outcome, constants: Constants) -> Asked | Evaluation | None:
        """For a row with no trial: the same result, or else a pending point there, or else another result there."""
        rows = np.flatnonzero(_is_rounded(x, places, self._points).all(axis=1)).tolist()
        rows = [at for at in rows if self._unclaimed[at].constants == constants]
        here = {at: self._unclaimed[at] for at in rows}
        same = [at for at, e in here.items() if isinstance(e, Evaluation) and self._is_same(e.outcome, outcome)]
        pending = [at for at, e in here.items() if isinstance(e, Asked) and e.trial not in self._known]
        is_stochastic = self._run.digest.is_stochastic
        if not (found := same or pending or ([] if is_stochastic else rows)):
            return None
        if is_stochastic:  # a second such row is a second draw
            self._points[found[0]] = math.nan
        return here[found[0]]

    def _is_same(self, known: Outcome, told: Outcome) -> bool:
        if known.failure or told.failure:
            return bool(known.failure and told.failure)
        old, new = (np.array(each.values)[list(_measured(self._problem))] for each in (known, told))
        digits = [int(Decimal(repr(v)).normalize().as_tuple().exponent) for v in np.nan_to_num(new).tolist()]
        return bool((np.isnan(new) | _is_rounded(new, 10.0 ** np.array(digits), old)).all())

    def _conflict(self, known: Evaluation, line: int) -> str:
        problem, values = self._problem, known.outcome.values
        pairs = [*zip(problem.variables, problem.values(known.x), strict=True)]
        pairs += [(name, values[at]) for at, name in _measured(problem).items() if values]
        was = ", ".join(f"{name} {exact(value)}" for name, value in pairs) + ", failed" * (not values)
        remedy = "Remove one" if line else "To replace that, add --correct" if known.trial else "Correct it there"
        where = f"on line {line}" if line else "before" if known.trial else "by an import"
        what = f"trial {known.trial}" if known.trial else "this point"
        hint = "" if self._run.digest.is_stochastic else " If repeats differ by chance, set `stochastic`."
        return f"{what} was told otherwise {where}: {was:.400}. {remedy}.{hint}"


def _trial_column(problem: Problem) -> str:
    return (
        "trial_"
        if "trial" in (*problem.variables, *_measured(problem).values(), *(problem.runs.names if problem.runs else ()))
        else "trial"
    )


def _measured(problem: Problem) -> dict[int, str]:
    """By position, the outputs that dfopt cannot work out itself."""
    assert problem.outputs is not None
    computed = problem.formulas.computed if problem.formulas else {}
    return {at: output.name for at, output in enumerate(problem.outputs.stated) if output.name not in computed}


def _is_rounded(written: Vector, places: Vector, exact: Vector | Matrix) -> Mask:
    """Whether each number is the exact one, but for digits that a spreadsheet has dropped below these places."""
    with np.errstate(invalid="ignore"):
        slack = np.minimum(0.51 * places, ROUNDING * np.abs(written))
        return np.asarray((written == exact) | (np.abs(written - exact) <= slack))
