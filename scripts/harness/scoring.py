"""Data profiles (Moré and Wild, 2009), the score that sums one up, and the lead of one score over another."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from harness.problems import Problem
from harness.references import Reference


def budget_shares(
    runs: Sequence[dict], problems: Sequence[Problem], references: Mapping[str, Reference], tolerances: Sequence[float]
) -> np.ndarray:
    """By seed, problem and tolerance: the share of the budget that a solver took; infinite if it was not enough."""
    improvements = {(run["seed"], run["problem"]): run["improvements"] for run in runs}

    def share(seed: int, problem: Problem, tolerance: float) -> float:
        target = references[problem.name].target(tolerance)
        return next((count for count, f in improvements[seed, problem.name] if f <= target), np.inf) / problem.budget

    seeds = sorted({run["seed"] for run in runs})
    return np.array([[[share(seed, p, tolerance) for tolerance in tolerances] for p in problems] for seed in seeds])


def score(shares: np.ndarray) -> float:
    """The area under the data profile, from 0 to 100."""
    return 100 * float(np.clip(1 - shares, 0, 1).mean())


def spread(shares: np.ndarray) -> float | None:
    """The best seed's score less the worst's. One seed does not show it."""
    return float(np.ptp([score(of_seed) for of_seed in shares])) if len(shares) > 1 else None


class Lead(NamedTuple):
    points: float
    #: The wider of the two solvers' spreads, if either is known.
    spread: float | None

    def __str__(self) -> str:
        if self.spread is None:
            return f"{self.points:+.1f}, on one seed"
        return f"tie ({self.points:+.1f})" if abs(self.points) <= self.spread else f"{self.points:+.1f}"


def lead(ours: np.ndarray, theirs: np.ndarray) -> Lead:
    spreads = [each for each in (spread(ours), spread(theirs)) if each is not None]
    return Lead(score(ours) - score(theirs), max(spreads, default=None))
