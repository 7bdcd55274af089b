"""A Python function as a blackbox."""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.errors import suggestion
from dfopt.core.problem import Output, Outputs, Problem
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.core.problem.parts import Parts, reduced
from dfopt.evaluators.blackboxes import Answer, Cancellation
from dfopt.evaluators.errors import WrongReturnError
from dfopt.evaluators.text.reading import NOT_FOUND


def argument(problem: Problem, x: Vector) -> Any:
    """What the function is given: a fresh array of floats, or of objects if some variable has choices."""
    if problem.field is not None:
        return problem.field.enlarge(x)
    if any(variable.choices for variable in problem.variables.values()):
        return np.array(problem.values(x), dtype=object)
    return x.copy()


def outcome_of(returned: Any, outputs: Outputs | None = None) -> Outcome:
    """Read the objective, `(objective, constraints)`, a flat sequence of outputs, or a dict of them by name."""
    if isinstance(returned, Outcome):
        return returned
    if isinstance(returned, float):
        return Outcome((float(returned),))
    if returned is None:
        return Outcome(failure="no value", detail="the function returned None")
    try:
        if isinstance(returned, Mapping):
            return _by_name(returned, outputs.stated if outputs else [Output("obj", "objective")])
        if outputs is not None and any(output.take for output in outputs.stated):
            each = [returned] if len(outputs.stated) == 1 else returned
            return _by_name(dict(zip((o.name for o in outputs.stated), each, strict=True)), outputs.stated)
        parts = returned if isinstance(returned, tuple | list) else [returned]
        return Outcome(tuple(float(value) for part in parts for value in np.ravel(part).tolist()))
    except (TypeError, ValueError, OverflowError):
        return Outcome(failure="not a number", detail=f"the function returned {returned!r:.200}")


def _by_name(returned: Mapping[Any, Any], outputs: Sequence[Output]) -> Outcome:
    values, parts = [], {}
    for at, (name, take) in enumerate((output.name, output.take) for output in outputs):
        if name not in returned:
            remedy = suggestion(name, map(str, returned)) or " Name each of its keys in `outputs`."
            return Outcome(failure=NOT_FOUND, detail=f"the function returned no {name}.{remedy}")
        numbers = np.array(returned[name], dtype=float).ravel()
        if not len(numbers) or (take is None and len(numbers) > 1):
            detail = f"{name} has {len(numbers):,} numbers." + " Say by `take` which one counts." * bool(len(numbers))
            return Outcome(failure="wrong output count", detail=detail)
        values.append(reduced(numbers, take or "last")[0])
        if behind := Parts.behind(numbers, take):
            parts[at] = behind
    return Outcome(tuple(values), parts=parts)


@dataclass(frozen=True)
class FunctionBlackbox:
    function: Callable[..., Any]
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
                outcome = outcome_of(self.function(x, **trial.constants), self.problem.outputs)
            except WrongReturnError:
                raise
            except Exception as error:
                outcome, log = Outcome(failure=type(error).__name__, detail=str(error)[:500]), traceback.format_exc()
            yield Answer(trial, outcome, started, time.perf_counter() - clock, worker, log)
