"""What an optimization returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dfopt.core.problem import Problem

MESSAGES = {
    None: "The run has not ended.",
    "converged": "No better point was found nearby, down to the smallest step.",
    "max_evaluations": "The budget of evaluations is spent.",
    "max_iterations": "The budget of iterations is spent.",
    "max_time": "The time is up.",
    "target": "The target was reached.",
    "all_failed": "Every evaluation failed.",
    "all_fixed": "Every variable is fixed.",
    "unbounded": "The objective seems to improve without bound.",
}


@dataclass(frozen=True)
class Result:
    """The best feasible point; or, if `success` is false, the least infeasible one."""

    #: The first start, if every evaluation failed.
    x: NDArray[Any]
    #: The objective at x. NaN if every evaluation failed.
    fun: float
    constraints: NDArray[np.float64]
    #: Σ max(c, 0)².
    violation: float
    #: Whether x is feasible.
    success: bool
    message: str
    stop_reason: str | None
    #: Evaluations, those of them that failed, and iterations.
    nfev: int
    nfailed: int
    nit: int


def to_result(problem: Problem, summary: dict[str, Any]) -> Result:
    found = summary["x"] is not None
    has_choices = any(variable.choices for variable in problem.variables.values())
    reason = summary["stop_reason"]
    return Result(
        x=np.array(summary["x"] if found else problem.values(problem.starts[0]), object if has_choices else float),
        fun=summary["objective"] if found else math.nan,
        constraints=np.array(summary["constraints"], dtype=float),
        violation=summary["violation"] if found else math.inf,
        success=summary["feasible"],
        message=MESSAGES.get(reason, "The run was stopped.")
        + ("" if summary["feasible"] else " No feasible point was found."),
        stop_reason=reason,
        nfev=summary["evaluations"],
        nfailed=summary["failed_evaluations"],
        nit=summary["iterations"],
    )
