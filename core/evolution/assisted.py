"""CMA-ES that evaluates only the most promising points of a generation, and ranks the rest by a model.

The scheme follows Bajer, Pitra, Repický and Holeňa (2019): the share that is evaluated grows as the model errs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.context import Context
from dfopt.core.evolution.cma import Cma, default_population
from dfopt.core.history import Record
from dfopt.core.models.landscape import Landscape

WORST = 1e6


class AssistedEs:
    """Call `sample`, evaluate the first `quota` of its points, then call `update`."""

    def __init__(self, context: Context, mean: Vector, sigma: float, growth: float = 1.0, grace: int = 0) -> None:
        self._context = context
        population = int(growth * 1.6 * default_population(len(mean)))
        self.cma = Cma(mean, sigma, population, active=True)
        self._landscape = Landscape(context.history, self.cma, 1e-4)
        self._penalty = 1.0
        #: Raises the predicted chance of a failure, since the points that look best are those the model misjudges.
        self._caution = 0.0
        self._grace = grace
        #: How far the model lately misplaced the better half of a generation, from 0 to 1.
        self._error = 0.2

    @property
    def quota(self) -> int:
        share = min(1.0, 0.05 + 0.1 * self._error + 0.8 * self._error**2) if self._landscape.is_fitted else 1.0
        return max(1, round(share * self.cma.population))

    @property
    def extent(self) -> Vector:
        return self.cma.sigma * self.cma.deviations

    @property
    def breadth(self) -> float:
        """The geometric mean of the distribution's axes."""
        return self.cma.sigma * float(np.exp(np.log(self.cma.lengths).mean()))

    def distance(self, z: Vector) -> float:
        """How far a point is from the mean, where a sample's usual distance is 1."""
        cma = self.cma
        return float(np.linalg.norm(cma.whiten(z - cma.mean))) / (cma.sigma * math.sqrt(len(z)))

    def sample(self, count: int = 0) -> Matrix:
        """A generation of at least `count` points, the most promising first."""
        points = self.cma.sample(self._context.rng, max(count, self.cma.population))
        return points[np.argsort(self._scores(points, {})[0], kind="stable")]

    def update(self, points: Matrix, records: Mapping[int, Record], others: Sequence[Record] = ()) -> None:
        """Learn from a generation, the records of some of its points by position, and records from outside it."""
        cma, count = self.cma, len(points)
        was_fitted = self._landscape.is_fitted
        self._landscape = Landscape(self._context.history, cma, self._landscape.noise)
        for record in records.values():
            surprise = self._landscape.is_barred(record) - 0.3
            self._caution = min(max(self._caution + 0.05 * surprise, 0), 0.4)
        points = np.vstack([points, *(record.z for record in others)])
        scores, is_feasible = self._scores(points, {**records, **dict(enumerate(others, count))})
        order = np.argsort(scores, kind="stable")
        parents = order[: len(order) // 2]
        if was_fitted and records:
            misplaced = np.abs(order[order < count][: count // 2] - np.arange(count // 2)).mean() / (count / 2)
            self._error += 0.3 * (float(misplaced) - self._error)
        # The penalty holds the distribution astride the constraints, where the best points lie.
        shortfall = 0.5 - float(is_feasible[parents].mean())
        if cma.generations >= self._grace:
            self._penalty = min(max(self._penalty * math.exp(0.5 * shortfall), 0.3), 100)
        cma.update(points[order])
        if scores[parents[0]] == scores[parents[-1]]:  # a plateau: look further
            cma.sigma *= 1.4
        space = self._context.space
        cma.sigma = min(cma.sigma, float(((space.upper - space.lower) / cma.deviations).max()) / 2)

    def _scores(self, points: Matrix, records: Mapping[int, Record]) -> tuple[Vector, Vector]:
        """Penalized objectives in units of their spread, and whether each point is feasible."""
        space = self._context.space
        inside = (
            np.array([space.project(z) for z in points]) if len(space.rows) else points.clip(space.lower, space.upper)
        )
        outside = np.square((points - inside) / self.extent).sum(axis=1)
        if space.discrete.any():
            inside = np.array([z if (snapped := space.snap(z)) is None else snapped for z in inside])
        values = self._landscape.predict(inside, self._caution)
        for position, record in records.items():
            if not self._context.history.is_informative(np.array([record.row]))[0] and (
                record.failed or self._landscape.is_fitted
            ):
                values[position, -1] = 1
            else:
                values[position] = self._landscape.row(record)
        known = np.isfinite(values).all(axis=1)
        scores, violation = np.full(len(points), WORST), np.ones(len(points))
        if known.any():
            values = values[known]
            if self.cma.generations < self._grace:
                values[:, 1:-1] = -1
            spread = values.std(axis=0) + 1e-300
            spread[1:] = np.maximum(spread[1:], 1e-3 * np.abs(values[:, 1:]).max(axis=0))
            violation[known] = np.linalg.norm(np.maximum(values[:, 1:], 0) / spread[1:], axis=1)
            scores[known] = (values[:, 0] - values[:, 0].min()) / spread[0] + self._penalty * violation[known]
        return scores + 0.3 * outside, 1.0 * (violation == 0)
