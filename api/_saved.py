"""Holds a Python call against the run that it resumes, in what can be seen of it."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable
from typing import Any

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.evaluators.errors import ProblemChangedError
from dfopt.evaluators.store.definition import SHIFTS
from dfopt.evaluators.store.directory import RunDirectory
from dfopt.evaluators.store.entries import Evaluation, evaluations_of, last_opening
from dfopt.evaluators.store.journal import read_journal

ROUNDING = 1e-12


def plain_arguments(arguments: tuple[Any, ...], constraints: int | None) -> dict[str, str]:
    """`args` as text, if they are only numbers, words and arrays; and the number of SciPy's constraints."""
    settings = {} if constraints is None else {"`constraints`": str(constraints)}
    with contextlib.suppress(TypeError, ValueError, AttributeError, RecursionError):
        settings["`args`"] = json.dumps(arguments, default=lambda value: value.tolist())
    return settings


def limit_shifts(rows: Callable[[Vector], list[float]], directory: RunDirectory) -> dict[str, Any]:
    """How far each of SciPy's limits has moved. One may be hidden in a function, so that is run at a saved point."""
    entries = read_journal(directory.journal).entries
    opening, sound = last_opening(entries), [e for e in evaluations_of(entries) if not e.outcome.failure]
    if opening is None or not sound:
        return {}
    before = {key: opening.identity[key] for key in [SHIFTS] if key in opening.identity}
    try:
        last = _shift(rows, sound[-1])
        if last is not None and (not last.any() or not _is_same(last, _shift(rows, sound[-1]))):
            return before  # unchanged, or too noisy to tell
        first = _shift(rows, sound[0])
    except Exception:  # as with other variables, which the run itself then names
        return before
    if last is None or not _is_same(last, first):
        raise ProblemChangedError(
            f"{directory.path} holds the evaluations of a different problem: the constraints have changed in more "
            "than their limits. Use fresh=True to set the old run aside and start again, or choose another `out`."
        )
    return {SHIFTS: (np.append(0.0, last) + before.get(SHIFTS, 0.0)).tolist()}


def _shift(rows: Callable[[Vector], list[float]], evaluation: Evaluation) -> Vector | None:
    """What each constraint gives now, less what it gave; None if their number has changed."""
    now, then = np.array(rows(evaluation.x), dtype=float), np.array(evaluation.outcome.values[1:])
    if len(now) != len(then):
        return None if len(now) else now
    return np.where(np.isclose(now, then, rtol=ROUNDING, atol=ROUNDING), 0.0, np.nan_to_num(now) - np.nan_to_num(then))


def _is_same(one: Vector, other: Vector | None) -> bool:
    return other is not None and bool(np.allclose(one, other, rtol=1e-9, atol=ROUNDING))
