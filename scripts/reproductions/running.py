"""Runs the engine on a benchmark problem, and scores the runs."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from harness.problems import Problem

from dfopt.core.engine import Engine
from dfopt.core.methods.protocol import Surrogate
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings

#: For each solver, the best feasible value after each evaluation, on each instance.
Runs = Mapping[Hashable, Sequence[np.ndarray]]


class Finding(NamedTuple):
    claim: str
    size: str
    here: str
    holds: str
    #: Whether the claim is our own, and in no paper.
    is_ours: bool = False

    @classmethod
    def not_tested(cls, claim: str, reason: str) -> Finding:
        return cls(claim, "", reason, "not tested")

    def row(self, study: str) -> str:
        return f"| `{study}` | {self.claim} | {self.size} | {self.here} | {self.holds} |"


def times(seeds: range) -> str:
    return "1 seed" if len(seeds) == 1 else f"{len(seeds)} seeds"


def verdict(*checks: object) -> str:
    return "yes" if all(checks) else "in part" if any(checks) else "no"


def run(
    problem: Problem,
    budget: int,
    *,
    constraint: str | Sequence[str] = "pb",
    first_step: float | None = None,
    surrogate: Surrogate | None = None,
    target: float = -math.inf,
    iterations: float = math.inf,
    linear: Mapping[str, Any] | None = None,
    **settings: Any,
) -> np.ndarray:
    """The best feasible value after each evaluation. It is infinite until a point is feasible."""
    variables = {
        f"x{i}": {"start": start, "lower": lower, "upper": upper, "first_step": first_step}
        for i, (start, lower, upper) in enumerate(np.column_stack([problem.x0, *problem.box]).tolist())
    }
    kinds = [constraint] * problem.constraints if isinstance(constraint, str) else constraint
    spec = PlainProblemSpec.parse({"variables": variables, "outputs": ["obj", *kinds], "linear_constraints": linear})
    engine = Engine(spec.problem(), Settings.parse({**settings, "max_evaluations": budget}), surrogate=surrogate)
    best = [math.inf]
    with np.errstate(all="ignore"):
        while len(best) <= budget and best[-1] > target and (trial := engine.ask()) is not None:
            if engine.context.iterations >= iterations:
                break
            f, c = problem.evaluate(trial.x)
            engine.tell(trial, Outcome((f, *c)))
            best.append(engine.best.objective if engine.best and engine.best.feasible else math.inf)
    return np.array(best[1:])


def evaluations_to_solve(runs: Runs, problems: Sequence[Problem], tolerance: float) -> dict[Hashable, np.ndarray]:
    """In units of n + 1, by the test of Moré and Wild: within `tolerance` of the best reduction of any solver."""
    least = np.min([[curve[-1] for curve in curves] for curves in runs.values()], axis=0)

    def cost(problem: Problem, curve: np.ndarray, best: float) -> float:
        return first_at(curve, best + tolerance * (curve[0] - best)) / (len(problem.x0) + 1)

    return {name: np.array(list(map(cost, problems, curves, least))) for name, curves in runs.items()}


def first_at(curve: np.ndarray, target: float) -> float:
    return float(np.argmax(curve <= target) + 1) if curve[-1] <= target else math.inf


def share(costs: np.ndarray, budget: float) -> int:
    """In percent."""
    return round(100 * np.mean(costs <= budget))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
