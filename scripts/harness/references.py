"""The values that runs are judged against. They are committed, so a score does not depend on who else was run."""

from __future__ import annotations

import json
import math
import statistics
from pathlib import Path
from typing import NamedTuple

from harness.problems import Problem

FILE = Path(__file__).with_name("references.json")


class Reference(NamedTuple):
    #: The optimum if it is known, else the best value that any run has reached.
    best: float
    #: The value that the gap is measured from.
    origin: float

    def target(self, tolerance: float) -> float:
        """The value that counts as solved."""
        return self.best + tolerance * (self.origin - self.best)


def read(file: Path = FILE) -> dict[str, dict[str, Reference]]:
    """By suite and problem."""
    suites = json.loads(file.read_text(encoding="utf-8"))
    return {suite: {name: Reference(**each) for name, each in problems.items()} for suite, problems in suites.items()}


def write(suites: dict[str, dict[str, Reference]], file: Path = FILE) -> None:
    """With a line for each problem, so that a renewal is easy to review."""

    def block(suite: str) -> str:
        lines = (f"  {json.dumps(name)}: {json.dumps(each._asdict())}" for name, each in suites[suite].items())
        return f"{json.dumps(suite)}: {{\n" + ",\n".join(lines) + "\n}"

    file.write_text("{\n" + ",\n".join(map(block, sorted(suites))) + "\n}\n", encoding="utf-8")


def renewed(problem: Problem, runs: list[dict], pacemakers: list[dict], old: Reference | None = None) -> Reference:
    """From runs of this problem. A best value that is already on record is never given up for a worse one.

    The origin is the start's value, as in Moré and Wild (2009). With `pacemakers` it is their median after a tenth of
    the budget, since a real model's start can be so bad that any other point closes most of the gap. Under constraints
    the start may be infeasible, so the gap is the size of the best value, and at least 1.
    """
    if problem.front:
        return Reference(0, 1)
    reached = [value_after(run, math.inf) for run in runs] + ([old.best] if old else [])
    best = min(reached, default=math.inf) if problem.optimum is None else problem.optimum
    if not math.isfinite(best):
        raise SystemExit(f"No run has found a feasible point of {problem.name}, so it can have no reference.")
    if problem.constraints:
        origin = best + max(1, abs(best))
    elif pacemakers:
        origin = statistics.median(value_after(run, problem.budget / 10) for run in pacemakers)
    else:
        origin = problem.evaluate(problem.x0)[0]
    return Reference(float(f"{best:.12g}"), float(f"{origin:.12g}"))


def value_after(run: dict, evaluations: float) -> float:
    return min((f for count, f in run["improvements"] if count <= evaluations), default=math.inf)
