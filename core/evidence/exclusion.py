"""The constraint of DiscoMADS (Audet, Batailly and Kojtych, 2022), which evaluations reveal as they come."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix, Rows, Vector
from dfopt.core.evidence.front import is_penalty
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.outcome import Outcome


class Exclusion:
    """A point is revealing if it failed, or if an output jumps between it and a neighbour. Their order is no matter."""

    def __init__(self, problem: Problem) -> None:
        assert problem.keep_away is not None
        self._rule = problem.keep_away
        variables = list(problem.variables.values())
        self._is_choice = np.array([variable.choices is not None for variable in variables])
        self._periods = np.array([variable.period for variable in variables])
        self._x, self._revealing = Rows(len(variables)), Rows(len(variables))
        #: The watched outputs of each point that may show a jump.
        self._values: dict[int, Vector] = {}
        self._is_revealing: set[int] = set()
        self._nearness = Rows()
        self._latest: Vector | None = None

    @property
    def revealed(self) -> int:
        return len(self._is_revealing)

    @property
    def nearness(self) -> Vector:
        """For each point, 1 − d / distance, with d to the nearest revealing point. It is at least −1."""
        return self._nearness.array

    def nearness_of(self, x: Vector) -> float:
        if x is self._latest:  # it is asked for again and again
            return float(self.nearness[-1])
        return max(1 - self.clearance(x) / self._rule.distance, -1.0)

    def clearance(self, x: Vector) -> float:
        """The distance to the nearest revealing point."""
        return float(self._distances(x, self._revealing.array).min(initial=np.inf))

    def add(self, x: Vector, outcome: Outcome, outputs: Outputs | None) -> bool:
        """Whether it has revealed anything, so that earlier points may have become infeasible."""
        row, before = len(self._x.array), self.revealed
        self._x.append(x)
        self._nearness.append(self.nearness_of(x))
        self._latest = x
        for found in self._revealed_by(row, outcome, outputs):
            if found not in self._is_revealing:
                self._is_revealing.add(found)
                self._revealing.append(self._x.array[found])
                nearness = 1 - self._distances(self._x.array[found], self._x.array) / self._rule.distance
                np.maximum(self.nearness, nearness, out=self.nearness)
        return self.revealed > before

    def _revealed_by(self, row: int, outcome: Outcome, outputs: Outputs | None) -> list[int]:
        rule = self._rule
        if outcome.failure or outputs is None:
            return [row] if rule.counts_failures else []
        f, c = outputs.standard_form(outcome.values)
        if (c[outputs.extreme] > 0).any():  # its other outputs may mean nothing
            return []
        if is_penalty(f) and rule.counts_failures:
            return [row]
        if rule.rate is None:
            return []
        self._values[row] = values = np.array(outcome.values)[rule.watched(outputs)]
        distances = self._distances(self._x.array[row], self._x.array)
        near = [other for other in np.flatnonzero(distances < rule.detection_radius).tolist() if other in self._values]
        with np.errstate(all="ignore"):
            changes = np.abs(np.array([self._values[other] for other in near]) - values)
        others = np.array(near)[(changes > rule.rate * distances[near, None]).any(axis=1)].tolist()
        return [row, *others] if others else []

    def _distances(self, x: Vector, points: Matrix) -> Vector:
        """Points with other choices are infinitely far."""
        with np.errstate(over="ignore"):
            gaps = np.abs(points - x)
            gaps = np.where(self._is_choice & (gaps > 0), np.inf, np.minimum(gaps, self._periods - gaps))
            return np.asarray(np.linalg.norm(gaps, axis=1))
