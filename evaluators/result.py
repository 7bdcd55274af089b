"""The contents of result.json."""

from __future__ import annotations

from typing import Any

from dfopt.evaluators.session import Session

RESULT_FORMAT = 1


def result_of(session: Session, stop_reason: str | None, seconds: float) -> dict[str, Any]:
    """The best feasible point, or else the least infeasible. `stop_reason` is None while the run goes on."""
    best = session.engine.best
    return {
        "format": RESULT_FORMAT,
        "stop_reason": stop_reason,
        "feasible": best is not None and best.feasible,
        "x": best and session.problem.values(best.x),
        "objective": best and best.objective,
        "constraints": best.constraints if best else [],
        "violation": best and best.violation,
        "evaluations": session.evaluations,
        "failed_evaluations": session.failures,
        "iterations": session.iterations,
        "seconds": round(seconds, 3),
        "seed": session.settings.seed,
        "names": list(session.problem.variables),
    }
