"""Counts a solver's evaluations, and keeps each improvement of its best feasible value."""

from __future__ import annotations

import numpy as np

from harness.problems.problem import FEASIBILITY_TOLERANCE, Outputs, Problem

FAILED = 1e100  # what a peer that cannot take a failed evaluation sees instead


class BudgetSpent(BaseException):
    """Stops a solver that asks for more than its budget."""


class Meter:
    """A repeated point is free, unless there is random noise."""

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self.problem = problem
        self.count = 0
        self.improvements: list[tuple[int, float]] = []
        self._known: dict[bytes, Outputs] = {}
        self._calls = 0
        self._feasible: list[np.ndarray] = []
        self._rng = np.random.default_rng([seed, *problem.name.encode()])

    def __call__(self, x: np.ndarray) -> Outputs:
        x = np.array(x, dtype=float)
        self._calls += 1
        if self.count >= self.problem.budget or self._calls > 100 * self.problem.budget:
            raise BudgetSpent
        if (key := x.tobytes()) not in self._known or self.problem.noise:
            self._known[key] = self._evaluate(x)
        return self._known[key]

    def objective(self, x: np.ndarray) -> float:
        return float(np.nan_to_num(self(x)[0], nan=FAILED))

    def constraints(self, x: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self(x)[1], nan=FAILED)

    def residuals(self, x: np.ndarray) -> np.ndarray:
        self(x)
        with np.errstate(all="ignore"):
            return np.asarray(self.problem.residuals(np.array(x, dtype=float)), dtype=float)

    def end_round(self) -> None:
        """Charge the workers that were left idle."""
        self.count += -self.count % self.problem.workers

    def evaluations(self) -> np.ndarray:
        """A row for each, in order: x, f and c."""
        return np.array([np.hstack([np.frombuffer(key), f, c]) for key, (f, c) in self._known.items()])

    def _evaluate(self, x: np.ndarray) -> Outputs:
        self.count += 1
        with np.errstate(all="ignore"):
            f, c = self.problem.evaluate(x)
        if not (np.isfinite(f).all() and np.isfinite(c).all()):
            return f * np.nan, np.full(len(c), np.nan)
        if self.problem.noise:
            return f + self.problem.noise(self._rng, f), c
        lower, upper = self.problem.box
        if np.concatenate([c, lower - x, x - upper]).max() <= FEASIBILITY_TOLERANCE:
            self._note(f)
        return f, c

    def _note(self, f: float | np.ndarray) -> None:
        if front := self.problem.front:
            self._feasible.append(f)
            f = 1 - front.share_of(self._feasible)
        value = float(f"{f:.12g}")
        if not self.improvements or value < self.improvements[-1][1]:
            self.improvements.append((self.count, value))
