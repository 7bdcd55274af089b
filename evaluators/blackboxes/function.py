"""A Python function as a blackbox."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes import Answer, Cancellation
from dfopt.evaluators.errors import WrongReturnError


def argument(problem: Problem, x: Vector) -> Any:
    """What the function is given: a fresh array of floats, or of objects if some variable has choices."""
    if problem.field is not None:
        return problem.field.enlarge(x)
    if any(variable.choices for variable in problem.variables.values()):
        return np.array(problem.values(x), dtype=object)
    return x.copy()


def outcome_of(returned: Any) -> Outcome:
    """Read the objective, `(objective, constraints)` or a flat sequence of outputs."""
    if isinstance(returned, Outcome):
        return returned
    if isinstance(returned, float):
        return Outcome((float(returned),))
    if returned is None:
        return Outcome(failure="no value", detail="the function returned None")
    try:
        parts = returned if isinstance(returned, tuple | list) else [returned]
        return Outcome(tuple(float(value) for part in parts for value in np.ravel(part).tolist()))
    except (TypeError, ValueError, OverflowError):
        return Outcome(failure="not a number", detail=f"the function returned {returned!r:.200}")


@dataclass(frozen=True)
class FunctionBlackbox:
    function: Callable[[Any], Any]
    problem: Problem
    #: Where the caller wants the function run.
    executor: Executor | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return FunctionBlackbox, (self.function, self.problem)

    def evaluate(self, block: Sequence[Request], worker: int, cancellation: Cancellation) -> Iterator[Answer]:
        for trial in block:
            if cancellation.halt.is_set():
                return
            x = argument(self.problem, trial.x)
            started, clock, log = time.time(), time.perf_counter(), ""
            try:
                outcome = outcome_of(self.function(x))
            except WrongReturnError:
                raise
            except Exception as error:
                outcome, log = Outcome(failure=type(error).__name__, detail=str(error)[:500]), traceback.format_exc()
            yield Answer(trial, outcome, started, time.perf_counter() - clock, worker, log)
