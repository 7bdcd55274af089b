"""A run's evaluations as CSV."""

from __future__ import annotations

import csv
import datetime
import math
from collections.abc import Iterable
from typing import TextIO

from dfopt.analysis.reading import Run
from dfopt.evaluators.wording import inert

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\n")
OWN_COLUMNS = (
    "violation",
    "feasible",
    "failure",
    "detail",
    "origin",
    "trial",
    "iteration",
    "worker",
    "started",
    "seconds",
)


def write_csv(run: Run, stream: TextIO, rows: Iterable[int]) -> None:
    problem, outputs = run.problem, run.digest.outputs
    output_names = ["objective"] if outputs is None else [output.name for output in outputs.items]
    own = [*OWN_COLUMNS, "stale"] if run.digest.stale else OWN_COLUMNS
    names = _distinct([*problem.variables, *output_names, "evaluation", *own])
    names.insert(0, names.pop(-len(own) - 1))
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_cell, names))
    for row in rows:
        evaluation, score, outcome = run.evaluations[row], run.scores[row], run.evaluations[row].outcome
        has_values = not outcome.failure and len(outcome.values) == len(output_names)
        values = ["" if evaluation.is_partial and math.isnan(value) else value for value in outcome.values]
        started = datetime.datetime.fromtimestamp(evaluation.started, datetime.UTC) if evaluation.started else None
        writer.writerow(
            [
                row + 1,
                *map(_cell, problem.values(evaluation.x)),
                *(values if has_values else [""] * len(output_names)),
                score.violation if has_values and not evaluation.is_partial else "",
                "true" if score.violation == 0 else "false",
                _cell(outcome.failure or ""),
                _cell(" ".join(outcome.detail.split())),
                _cell(evaluation.origin),
                evaluation.trial,
                evaluation.iteration,
                evaluation.worker + 1,
                started.isoformat(timespec="milliseconds") if started else "",
                evaluation.seconds,
                *([_cell(" ".join(evaluation.stale))] if run.digest.stale else []),
            ]
        )


def _cell(value: str | float) -> str | float:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    if not isinstance(value, str):
        return value
    return "'" + inert(value) if value.lstrip(" ").startswith(FORMULA_STARTS) else inert(value)


def _distinct(names: Iterable[str]) -> list[str]:
    """The user's names come first and stay; a column of ours that one of them shadows gains an underscore."""
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += "_"
        taken[name] = None
    return list(taken)
