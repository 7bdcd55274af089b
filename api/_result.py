"""What an optimization returns."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from dfopt.analysis.history import history
from dfopt.evaluators.blackboxes.function import argument
from dfopt.evaluators.run.digest import Digest, Milestone
from dfopt.evaluators.run.result import RunResult, explain


class Design(dict[str, NDArray[Any]]):
    """A point of a front. Its keys, `x`, `objectives` and `constraints`, are attributes too."""

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class _Late:
    """A field that may be given a function, which is called on first use. A callback gets many Results."""

    def __get__(self, result: Result | None, _: type) -> Any:
        if result is not None and callable(vars(result)["history"]):
            vars(result)["history"] = vars(result)["history"]()
        return self if result is None else vars(result)["history"]

    def __set__(self, result: Result, value: Callable[[], Any] | Any) -> None:
        vars(result)["history"] = {} if value is self else value


@dataclass(frozen=True)
class Result:
    """What a run has come to.

    Attributes
    ----------
    x
        The best feasible point, as the function was given it; or the balanced design of a front. If no point is
        feasible, it is the least infeasible one. If every evaluation failed, it is the start.
    fun
        The objective at `x`, or an array if there are several. It is NaN if every evaluation failed.
    success
        Whether `x` is feasible, and the function had not begun to fail everywhere.
    message, stop_reason
        Why the run stopped, in words and as in `result.json`. The reason is None while the run goes on.
    names, outputs
        The names of the variables; and a dict of each output at `x`.
    constraints, violation
        The constraints at `x`, each of which is at most 0 where it holds; and the sum of the squares of their excess.
    nfev, nfailed, nit
        The numbers of evaluations, of failed evaluations and of iterations.
    history
        Every evaluation, as a dict of lists with the columns of `dfopt export`. `pandas.DataFrame` takes it. A missing
        number is NaN.
    standard_error
        With `stochastic=True`, `fun` is an estimate of the mean, and this is its standard error.
    front
        With several objectives, the designs that no other beats in all of them, sorted by the first objective. Each
        has `x`, `objectives` and `constraints`, and under noise `standard_errors`.
    residuals
        For a fit, its residuals at `x`.
    standard_errors, correlations, inseparable
        For a fit that has ended: the standard error of each variable, or NaN; the matrix of the correlations of those
        errors; and the groups of variables that the data cannot tell apart.
    """

    x: NDArray[Any]
    fun: Any
    constraints: NDArray[np.float64]
    violation: float
    success: bool
    message: str
    stop_reason: str | None
    nfev: int
    nfailed: int
    nit: int
    standard_error: float | None = None
    residuals: NDArray[np.float64] | None = None
    standard_errors: NDArray[np.float64] | None = None
    inseparable: list[list[str]] | None = None
    front: list[Design] | None = None
    names: list[str] = field(default_factory=list)
    outputs: dict[str, float] = field(default_factory=dict)
    history: dict[str, list[Any]] = field(default=cast(Any, _Late()), repr=False, compare=False)
    correlations: NDArray[np.float64] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"history": self.history}


def to_result(run: RunResult, digest: Digest) -> Result:
    problem, best, errors, rows = run.problem, run.best, run.errors, len(digest.evaluations)
    objectives = run.objectives(best) if best else [math.nan] * (problem.front_objectives or 1)
    outputs = zip(digest.outputs.items, best.values, strict=True) if best and digest.outputs else ()
    error = best.standard_error if best else None
    return Result(
        x=argument(problem, best.x if best else problem.starts[0]),
        fun=np.array(objectives) if problem.front_objectives else objectives[0],
        constraints=np.array(best.constraints if best else [], dtype=float),
        violation=best.violation if best else math.inf,
        success=run.feasible and run.stop_reason != "failing",
        message=_message(run, digest),
        stop_reason=run.stop_reason,
        nfev=run.evaluations,
        nfailed=run.failures,
        nit=run.iterations,
        standard_error=error if error is not None and math.isfinite(error) else None,
        residuals=copy.copy(digest.residuals),
        standard_errors=None if errors is None else np.array(errors.standard_errors, dtype=float),
        inseparable=None if errors is None else errors.inseparable,
        correlations=np.array(errors.correlations, dtype=float) if errors and errors.correlations else None,
        front=[_design(run, design) for design in run.front] if problem.front_objectives else None,
        names=list(problem.variables),
        outputs={output.name: value for output, value in outputs},
        history=cast(Any, lambda: history(digest, enumerate(digest.evaluations[:rows]))),
    )


def _design(run: RunResult, design: Milestone) -> Design:
    keys = {"objectives": run.objectives(design), "constraints": design.constraints}
    errors = {"standard_errors": design.standard_errors} if design.standard_errors else {}
    return Design(x=argument(run.problem, design.x), **{key: np.array(each) for key, each in (keys | errors).items()})


def _message(run: RunResult, digest: Digest) -> str:
    sentences = [explain(run.stop_reason, run.problem), "" if run.feasible else "No feasible point was found."]
    if run.stale:
        sentences.append(f"The result may be stale: {' and '.join(run.stale)} changed since.")
    if run.stop_reason == "failing" or (run.stop_reason and run.failures == run.evaluations > 0):
        failures = [each.outcome for each in digest.evaluations if each.outcome.failure]
        which, outcome = ("last", failures[-1]) if run.stop_reason == "failing" else ("first", failures[0])
        sentences.append(f"The {which} failure was {outcome.failure}: {outcome.detail}")
    return " ".join(filter(None, sentences))
