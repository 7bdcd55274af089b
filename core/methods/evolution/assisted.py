"""CMA-ES that evaluates only the most promising points of a generation, and ranks the rest by a model.

The scheme follows Bajer, Pitra, Repický and Holeňa (2019): the share that is evaluated grows as the model errs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.methods.evolution.cma import Cma, default_population
from dfopt.core.methods.protocol import Context, Record
from dfopt.core.models.regional import RegionalModel

#: Most points cost only a prediction, so the population is larger than CMA-ES's own.
POPULATION = 1.6
#: The shares of parents that should be feasible, and of evaluations that may fail or break a yes-or-no constraint.
FEASIBLE_SHARE, BARRED_SHARE = 0.5, 0.3
MIN_PENALTY, MAX_PENALTY = 0.3, 100.0
MAX_CAUTION = 0.4
OUT_OF_BOUNDS_PENALTY = 0.3
#: In usual distances of a sample from the mean.
MAX_LAG = 3.0
WORST = 1e6


class AssistedEs:
    """Call `sample`, evaluate the first `quota` of its points, then call `update`."""

    def __init__(self, context: Context, mean: Vector, sigma: float, growth: float = 1.0) -> None:
        self._context = context
        self._cma = Cma(mean, sigma, int(growth * POPULATION * default_population(len(mean))), active=True)
        self._model = RegionalModel(context.history, self._cma, 1e-4, 0)
        self._penalty = 1.0
        #: Raises the predicted chance of a failure, since the points that look best are those the model misjudges.
        self._caution = 0.0
        #: How far the model lately misplaced the better half of a generation, from 0 to 1.
        self._error = 0.2

    @property
    def quota(self) -> int:
        share = 0.05 + 0.1 * self._error + 0.8 * self._error**2 if self._model.is_fitted else 1.0
        return max(1, round(min(share, 1.0) * self._cma.population))

    @property
    def extent(self) -> Vector:
        return self._cma.sigma * self._cma.deviations

    def follow(self, z: Vector) -> None:
        """Move the mean to a better point that the distribution does not cover."""
        cma = self._cma
        if np.linalg.norm(cma.whiten(z - cma.mean)) > MAX_LAG * cma.sigma * math.sqrt(len(z)):
            cma.mean = z

    def sample(self, count: int = 0) -> Matrix:
        """A generation of at least `count` points, the most promising first."""
        points = self._cma.sample(self._context.rng, max(count, self._cma.population))
        return points[np.argsort(self._scores(points, {})[0], kind="stable")]

    def update(self, points: Matrix, records: Mapping[int, Record], others: Sequence[Record] = ()) -> None:
        """Learn from a generation, the records of some of its points by position, and records from outside it."""
        cma, space, count = self._cma, self._context.space, len(points)
        was_fitted = self._model.is_fitted
        self._model = RegionalModel(self._context.history, cma, self._model.noise, cma.generations)
        for record in records.values():
            surprise = self._model.is_barred(record) - BARRED_SHARE
            self._caution = min(max(self._caution + 0.05 * surprise, 0), MAX_CAUTION)
        points = np.vstack([points, *(record.z for record in others)])
        scores, is_feasible = self._scores(points, {**records, **dict(enumerate(others, count))})
        order = np.argsort(scores, kind="stable")
        parents = order[: len(order) // 2]
        if was_fitted and records:
            misplaced = np.abs(order[order < count][: count // 2] - np.arange(count // 2)).mean() / (count / 2)
            self._error += 0.3 * (float(misplaced) - self._error)
        # The penalty holds the distribution astride the constraints, where the best points lie.
        shortfall = FEASIBLE_SHARE - float(is_feasible[parents].mean())
        self._penalty = min(max(self._penalty * math.exp(shortfall / 2), MIN_PENALTY), MAX_PENALTY)
        cma.update(points[order])
        if scores[parents[0]] == scores[parents[-1]]:  # a plateau: look further
            cma.sigma *= 1.4
        cma.sigma = min(cma.sigma, float((space.widths / cma.deviations).max()) / 2)

    def _scores(self, points: Matrix, records: Mapping[int, Record]) -> tuple[Vector, Mask]:
        """Penalized objectives in units of their spread, and whether each point is feasible."""
        space, model = self._context.space, self._model
        inside = points.clip(space.lower, space.upper)
        if len(space.rows):
            inside = np.array([space.project(z) for z in points])
        outside = np.square((points - inside) / self.extent).sum(axis=1)
        if space.discrete.any():
            inside = np.array([z if (snapped := space.snap(z)) is None else snapped for z in inside])
        values = model.predict(inside, self._caution)
        works = self._context.history.is_informative(np.array([r.row for r in records.values()], dtype=np.intp))
        for (position, record), has_values in zip(records.items(), works, strict=True):
            if has_values:
                values[position] = model.row(record)
            else:
                values[position, -1] = 1
        known = np.isfinite(values).all(axis=1)
        scores, violation = np.full(len(points), WORST), np.ones(len(points))
        if known.any():
            values = values[known]
            spread = values.std(axis=0) + 1e-300
            spread[1:] = np.maximum(spread[1:], 1e-3 * np.abs(values[:, 1:]).max(axis=0))
            violation[known] = np.linalg.norm(np.maximum(values[:, 1:], 0) / spread[1:], axis=1)
            scores[known] = (values[:, 0] - values[:, 0].min()) / spread[0] + self._penalty * violation[known]
        return scores + OUT_OF_BOUNDS_PENALTY * outside, violation == 0
