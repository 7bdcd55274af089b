"""What a run has come to, and its form in result.json."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from dfopt.core.evidence.means import finite
from dfopt.core.problem import Problem
from dfopt.evaluators.run.digest import Digest, Milestone
from dfopt.evaluators.run.prices import Price, prices_of
from dfopt.evaluators.store.directory import FIELD_STEM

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
    "failing": "Evaluations kept failing, even at a point that had worked before, or kept matching `retry_if`.",
    "interrupted": "The run was interrupted.",
    "callback": "The callback asked to stop.",
}


def explain(stop_reason: str | None, problem: Problem) -> str:
    if stop_reason == "converged" and problem.front_objectives:
        return "The answer has all but stopped improving."
    return "The run has not ended." if stop_reason is None else STOP_REASONS.get(stop_reason, "The run was stopped.")


def outputs_by_name(problem: Problem, values: Sequence[float]) -> dict[str, float | None]:
    pairs = zip(problem.outputs_for(len(values)).items, values, strict=True)
    return {output.name: finite(value) for output, value in pairs}


@dataclass(frozen=True)
class RunResult:
    problem: Problem
    #: None while the run goes on.
    stop_reason: str | None
    #: The best feasible point, or else the least infeasible. Of a front, its balanced point.
    best: Milestone | None
    front: Sequence[Milestone]
    errors: Errors | None
    evaluations: int
    failures: int
    iterations: int
    seconds: float
    seed: int
    #: The files that have changed since the best point was evaluated.
    stale: Sequence[str]
    #: It takes a while, so it is called only if they are asked for.
    prices: Callable[[], list[Price]] = list

    @classmethod
    def of(cls, digest: Digest, with_errors: bool = True) -> RunResult:
        return cls(
            problem=digest.problem,
            stop_reason=digest.stop_reason,
            best=digest.best,
            front=digest.answer if digest.front else [],
            errors=digest.fit_errors if with_errors else None,
            evaluations=digest.spent,
            failures=digest.failures.total(),
            iterations=digest.iterations,
            seconds=digest.seconds,
            seed=digest.opening.setting("seed"),
            stale=digest.stale_best,
            prices=cache(partial(prices_of, digest)) if with_errors else list,
        )

    @property
    def feasible(self) -> bool:
        return self.best is not None and self.best.feasible

    @property
    def field_file(self) -> str | None:
        """The name, within the run directory, of the best field's binary file."""
        grid = self.problem.binary_field
        return f"{FIELD_STEM}{grid.binary_suffix}" if grid and self.best else None

    def objectives(self, design: Milestone) -> list[float]:
        return [design.values[at] for at in self.problem.outputs_for(len(design.values)).objectives]

    def as_json(self) -> dict[str, Any]:
        problem, best = self.problem, self.best
        result: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "stop_reason": self.stop_reason,
            "feasible": self.feasible,
            "x": best and problem.values(best.x),
            "objective": best and best.objective,
            "constraints": best.constraints if best else [],
            "violation": best and best.violation,
            "evaluations": self.evaluations,
            "failed_evaluations": self.failures,
            "iterations": self.iterations,
            "seconds": round(self.seconds, 3),
            "seed": self.seed,
            "names": list(problem.variables),
            "outputs": {} if best is None else outputs_by_name(problem, best.values),
        }
        if problem.front_objectives:
            result |= {"objectives": best and self.objectives(best), "front": list(map(self._design, self.front))}
        if best is not None and best.standard_error is not None:
            result["standard_error"] = finite(best.standard_error)
        if self.errors is not None:
            result |= self.errors._asdict()
        if prices := self.prices():
            result["prices"] = {price.name: price.rate for price in prices}
        if self.stale:
            result["stale"] = list(self.stale)
        if problem.binary_field:
            result["field_file"] = self.field_file
        elif problem.field is not None:
            result["field"] = best and problem.field.enlarge(best.x).tolist()
        return result

    def _design(self, design: Milestone) -> dict[str, Any]:
        keys = {"x": self.problem.values(design.x), "objectives": self.objectives(design)}
        errors = {} if design.standard_error is None else {"standard_errors": list(map(finite, design.standard_errors))}
        return keys | {"constraints": design.constraints} | errors
