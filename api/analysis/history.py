"""A run's evaluations as columns, for `dfopt export` and `Result.history`."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterable
from typing import Any

from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.store.entries import Evaluation

VERDICT = ("violation", "feasible", "failure", "detail")
ACCOUNT = ("origin", "trial", "iteration", "worker", "started", "seconds")
CUT = "cut short, so its value is only a bound"


def history(digest: Digest, rows: Iterable[tuple[int, Evaluation]], missing: Any = math.nan) -> dict[str, list[Any]]:
    """`missing` stands for a number that an evaluation lacks."""
    outputs = ["objective"] if digest.outputs is None else [output.name for output in digest.outputs.items]
    runs = digest.problem.runs
    own = [*VERDICT, *ACCOUNT, *(["stale"] if digest.stale else [])]
    names = distinct([*digest.problem.variables, *(runs.columns if runs else ()), *outputs, "evaluation", *own])
    names.insert(0, names.pop(-len(own) - 1))
    table = [[row + 1, *_cells(digest, each, len(outputs), missing)] for row, each in rows]
    return {name: [cells[column] for cells in table] for column, name in enumerate(names)}


def distinct(names: Iterable[str]) -> list[str]:
    """The user's names come first and stay; a column of ours that one of them shadows gains an underscore."""
    taken: dict[str, None] = {}
    for name in names:
        while name in taken:
            name += "_"
        taken[name] = None
    return list(taken)


def _run_cells(digest: Digest, evaluation: Evaluation) -> list[Any]:
    """Empty for a whole design."""
    if (runs := digest.problem.runs) is None:
        return []
    return runs.cells(evaluation.constants) if evaluation.constants else [""] * len(runs.columns)


def _cells(digest: Digest, evaluation: Evaluation, outputs: int, missing: Any) -> list[Any]:
    outcome, violation = evaluation.outcome, digest.score(evaluation).violation
    is_partial = evaluation.is_partial or outcome.is_cut
    has_values = not outcome.failure and len(outcome.values) == outputs
    values = [missing if is_partial and math.isnan(value) else value for value in outcome.values]
    started = datetime.datetime.fromtimestamp(evaluation.started, datetime.UTC) if evaluation.started else None
    return [
        *digest.problem.values(evaluation.x),
        *_run_cells(digest, evaluation),
        *(values if has_values else [missing] * outputs),
        violation if has_values and not is_partial else missing,
        violation == 0,
        outcome.failure or "",
        CUT if outcome.is_cut else " ".join(outcome.detail.split()),
        evaluation.origin,
        evaluation.trial,
        evaluation.iteration,
        evaluation.worker + 1,
        started.isoformat(timespec="milliseconds") if started else "",
        evaluation.seconds,
        " ".join(evaluation.stale),
    ]
