"""The contents of result.json."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from dfopt.core.evidence import Best, Goal
from dfopt.core.problem import Problem
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.session import Session

if TYPE_CHECKING:
    from dfopt.core.evidence.uncertainty import Errors

RESULT_FORMAT = 1
STOP_REASONS = {
    "max_evaluations": "The budget of evaluations is spent.",
    "max_iterations": "The budget of iterations is spent.",
    "max_time": "The time is up.",
    "max_total": "An output's total has reached its limit.",
    "target": "The target was reached.",
    "converged": "No better point was found nearby, down to the smallest step.",
    "unbounded": "The objective seems to improve without bound.",
    "all_fixed": "Every variable is fixed.",
    "all_failed": "No point was found at which the blackbox works.",
    "ruled_out": "No point was found that meets the constraints on the variables alone, so nothing was evaluated.",
    "swept": "Every point of the sweep has been evaluated.",
    "stopped": "It was asked to, by `dfopt stop`.",
    "failing": "Evaluations kept failing, even at a point that had worked before.",
    "interrupted": "The run was interrupted.",
    "callback": "The callback asked to stop.",
}


def explain(stop_reason: str | None, problem: Problem) -> str:
    if stop_reason == "converged" and problem.front_objectives:
        return "The answer has all but stopped improving."
    return "The run has not ended." if stop_reason is None else STOP_REASONS.get(stop_reason, "The run was stopped.")


def errors_of(goal: Goal[Any]) -> Errors | None:
    with OneThread():
        return goal.errors()


def outputs_by_name(problem: Problem, values: Sequence[float]) -> dict[str, float | None]:
    """JSON has no word for what is not finite."""
    pairs = zip(problem.outputs_for(len(values)).items, values, strict=True)
    return {output.name: value if math.isfinite(value) else None for output, value in pairs}


def result_of(session: Session, stop_reason: str | None, seconds: float, edited: Sequence[str] = ()) -> dict[str, Any]:
    """The best feasible point, or else the least infeasible. `stop_reason` is None while the run goes on.

    `edited` are the files that have changed in the course of this invocation.
    """
    best, errors = session.best, errors_of(session.goal) if stop_reason else None
    front = session.goal.answer if session.goal.front else []
    stale = (
        []
        if best is None
        else [*(n for each in front or [best] for n in session.stale.get(each.x.tobytes(), ())), *edited]
    )
    counts = session.evaluations, session.failures, session.iterations
    return result_from(
        session.problem, best, stop_reason, *counts, seconds, session.settings.seed, stale, errors, front
    )


def result_from(
    problem: Problem,
    best: Best[Any] | None,
    stop_reason: str | None,
    evaluations: int,
    failures: int,
    iterations: int,
    seconds: float,
    seed: int,
    stale: Sequence[str],
    errors: Errors | None,
    front: Sequence[Best[Any]],
) -> dict[str, Any]:
    result: dict[str, Any] = {
        "format": RESULT_FORMAT,
        "stop_reason": stop_reason,
        "feasible": best is not None and best.feasible,
        "x": best and problem.values(best.x),
        "objective": best and best.objective,
        "constraints": best.constraints if best else [],
        "violation": best and best.violation,
        "evaluations": evaluations,
        "failed_evaluations": failures,
        "iterations": iterations,
        "seconds": round(seconds, 3),
        "seed": seed,
        "names": list(problem.variables),
        "outputs": {} if best is None else outputs_by_name(problem, best.values),
    }
    if (outputs := problem.outputs) is not None and outputs.has_front:
        result["objectives"] = best and [best.values[at] for at in outputs.objectives]
        result["front"] = [
            {
                "x": problem.values(each.x),
                "objectives": [each.values[at] for at in outputs.objectives],
                "constraints": each.constraints,
            }
            for each in front
        ]
    if best is not None and best.standard_error is not None:
        result["standard_error"] = best.standard_error if math.isfinite(best.standard_error) else None
    if errors is not None:
        result |= errors._asdict()
    if stale:
        result["stale"] = list(dict.fromkeys(stale))
    if problem.field is not None:
        result["field"] = best and problem.field.enlarge(best.x).tolist()
    return result
