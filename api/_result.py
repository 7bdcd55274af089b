"""What an optimization returns."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dfopt.evaluators.blackboxes.function import argument
from dfopt.evaluators.run.result import explain
from dfopt.evaluators.run.session import Session


class Design(dict[str, NDArray[Any]]):
    """A point of a front. Its keys, `x`, `objectives` and `constraints`, are attributes too."""

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name not in self:
            raise AttributeError(name)
        return self[name]


@dataclass(frozen=True)
class Result:
    """The best feasible point, or the balanced one of a front; or, if `success` is false, the least infeasible one."""

    #: As the function was given it. The first start, if every evaluation failed.
    x: NDArray[Any]
    #: The objective at x: a float, or an array if there are several. NaN if every evaluation failed.
    fun: Any
    #: Each is at most 0 where it holds, or near 0 for an equality.
    constraints: NDArray[np.float64]
    #: Σ max(c, 0)².
    violation: float
    #: Whether x is feasible, and the run was not cut short by a function that had begun to fail everywhere.
    success: bool
    #: Why the run stopped, in words and as in result.json. The reason is None while the run goes on.
    message: str
    stop_reason: str | None
    #: Evaluations, those of them that failed, and iterations.
    nfev: int
    nfailed: int
    nit: int
    #: Under `stochastic`, where `fun` is an estimate of the mean: its standard error.
    standard_error: float | None = None
    #: For a sum of squares: its terms at x, each variable's standard error or NaN, and the groups of variables that
    #: the data cannot tell apart. The last two are worked out once the run has ended.
    residuals: NDArray[np.float64] | None = None
    standard_errors: NDArray[np.float64] | None = None
    inseparable: list[list[str]] | None = None
    #: With several objectives: the feasible points that no other beats in all of them, by the first objective.
    front: list[Design] | None = None


def to_result(session: Session, summary: dict[str, Any]) -> Result:
    problem, history, best = session.problem, session.engine.context.history, session.best
    record = best and history.find(best.x.tobytes())
    found = summary["x"] is not None
    has_choices = any(variable.choices for variable in problem.variables.values())
    reason = summary["stop_reason"]
    x = np.array(summary["x"] if found else problem.values(problem.starts[0]), object if has_choices else float)
    stale = f" The result may be stale: {' and '.join(summary['stale'])} changed since." if "stale" in summary else ""
    fun, front = summary["objective"] if found else math.nan, None
    if problem.front_objectives:
        fun = np.array(summary["objectives"] or [math.nan] * problem.front_objectives)
        front = [
            Design(
                x=argument(problem, point.x),
                objectives=np.array(row["objectives"]),
                constraints=np.array(point.constraints),
            )
            for point, row in zip(session.goal.answer if session.goal.front else [], summary["front"], strict=True)
        ]
    return Result(
        x=x if problem.field is None else problem.field.enlarge(x),
        fun=fun,
        constraints=np.array(summary["constraints"], dtype=float),
        violation=summary["violation"] if found else math.inf,
        success=summary["feasible"],
        message=explain(reason, problem) + ("" if summary["feasible"] else " No feasible point was found.") + stale,
        stop_reason=reason,
        nfev=summary["evaluations"],
        nfailed=summary["failed_evaluations"],
        nit=summary["iterations"],
        standard_error=summary.get("standard_error"),
        residuals=None if record is None else copy.copy(history.residuals.get(record.row)),
        standard_errors=np.array(summary["standard_errors"], dtype=float) if "standard_errors" in summary else None,
        inseparable=summary.get("inseparable"),
        front=front,
    )
