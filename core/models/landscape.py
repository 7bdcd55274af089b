"""A model of every output, and of failures, over the spread of a search distribution."""

from __future__ import annotations

import math

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.evolution.cma import Cma
from dfopt.core.history import History, Record
from dfopt.core.models.boundary import yes_or_no
from dfopt.core.models.kriging import Kriging

HUGE = 1e100
MAX_POINTS = 130
REACH = 4.0  # times the usual distance of a sample from the mean
MIN_NOISE, MAX_NOISE = 1e-8, 10.0


class Landscape:
    """Gives a row for a point: the objective, the constraints, and one more that is positive where it fails.

    With too few points to fit, it predicts NaN. `noise` is the likeliest level so far; pass it to the next model.
    """

    def __init__(self, history: History, cma: Cma, noise: float) -> None:
        dimension = len(cma.mean)
        self.noise = noise
        self._mean = cma.mean.copy()
        self._whiten = cma.whiten(np.eye(dimension)) / (cma.sigma * math.sqrt(dimension))
        self._switches = np.zeros(history.c.shape[1], dtype=bool)
        self._knee: Vector = np.full(1 + history.c.shape[1], np.inf)
        self._softness: Vector = np.ones_like(self._knee)
        self._outputs: Kriging | None = None
        self._failures: Kriging | None = None
        size = min(int(12 * dimension + 10), MAX_POINTS)
        if size <= dimension:
            return
        rows = history.working_set()
        steps = (history.z[rows] - self._mean) @ self._whiten
        squares = np.einsum("ij,ij->i", steps, steps)
        near = np.flatnonzero(squares < REACH**2)
        # A method that has converged leaves a cluster, which would crowd out the points that show the shape.
        cells = np.floor(steps[near] * 10) @ np.cos(np.arange(1.0, dimension + 1))
        near = near[::-1][np.unique(cells[::-1], return_index=True)[1]]
        near = np.sort(near)[-2 * size :]
        near = near[np.argsort(squares[near])[:size]]
        rows, steps = rows[near], steps[near]
        works = history.is_informative(rows)
        if works.sum() < dimension + 2:
            return
        values = np.column_stack([history.f[rows], history.c[rows]])[works]
        self._switches = yes_or_no(values[:, 1:])
        values = self._softened(values)
        least, middle = values.min(axis=0), np.median(values, axis=0)
        middle[1:] = np.maximum(middle[1:], 0)
        self._softness = np.where(middle > least, 3 * (middle - least), HUGE)
        self._knee = middle + self._softness
        self._fit(
            steps[works], self._softened(np.column_stack([history.f[rows], history.c[rows]])[works]), cma.generations
        )
        if not works.all():
            self._failures = Kriging(steps, 0.5 - works[:, None], 1e-2)

    @property
    def is_fitted(self) -> bool:
        return self._outputs is not None

    def predict(self, points: Matrix, caution: float = 0.0) -> Matrix:
        """`caution`, up to ½, is added to the yes-or-no constraints and to failure."""
        values = np.full((len(points), len(self._knee) + 1), -0.5 if self.is_fitted else np.nan)
        steps = (points - self._mean) @ self._whiten
        if self._outputs is not None:
            values[:, :-1] = self._outputs(steps)
        if self._failures is not None:
            values[:, -1:] = self._failures(steps)
        values[:, 1:] += caution * np.append(self._switches, True)
        return values

    def is_barred(self, record: Record) -> bool:
        """Whether an evaluation failed or broke a yes-or-no constraint."""
        return record.failed or bool((record.c[self._switches] > 0).any())

    def row(self, record: Record) -> Vector:
        """A successful evaluation, on the scale of the predictions."""
        return np.append(self._softened(np.append(record.f, record.c)[None])[0], -0.5)

    def _softened(self, values: Matrix) -> Matrix:
        """Yes or no as ±½, and values far above the rest on a log scale, where they cannot bend the whole model."""
        values = values.clip(-HUGE, HUGE)
        values[:, 1:] = np.where(self._switches, (values[:, 1:] > 0) - 0.5, values[:, 1:])
        excess = np.maximum(values - self._knee, 0)
        return np.where(excess > 0, self._knee + self._softness * np.log1p(excess / self._softness), values)

    def _fit(self, steps: Matrix, values: Matrix, generation: int) -> None:
        self._outputs = Kriging(steps, values, self.noise)
        if generation % 2:
            noise = min(max(self.noise * (10 if generation % 4 == 1 else 0.1), MIN_NOISE), MAX_NOISE)
            rival = Kriging(steps, values, noise)
            if rival.misfit < self._outputs.misfit:
                self._outputs, self.noise = rival, noise
