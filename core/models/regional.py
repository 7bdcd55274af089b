"""A model of every output, and of failures, over the spread of a search distribution."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from dfopt.core.arrays import HUGE, Indices, Matrix, Vector
from dfopt.core.evidence.history import History, Record
from dfopt.core.evidence.shapes import yes_or_no
from dfopt.core.models.process import Kernel, Process

MAX_POINTS = 130
REACH = 4.0  # times the usual distance of a sample from the mean
CELL = 0.1
MIN_NOISE, MAX_NOISE = 1e-8, 10.0


class Distribution(Protocol):
    """A normal distribution over the scaled space."""

    mean: Vector
    sigma: float

    def whiten(self, directions: Matrix) -> Matrix: ...


class RegionalModel:
    """Gives a row for a point: the objective, the constraints, and one more that is positive where it fails.

    With too few points to fit, it predicts NaN. `noise` is the likeliest level so far; pass it to the next model.
    On odd turns a higher or a lower level is tried.
    """

    def __init__(self, history: History, spread: Distribution, noise: float, turn: int) -> None:
        dimension = len(spread.mean)
        self.noise = noise
        #: Which constraints only say yes or no.
        self.switches = np.zeros(history.c.shape[1], dtype=bool)
        self._mean = spread.mean.copy()
        self._knee: Vector = np.full(1 + history.c.shape[1], np.inf)
        self._softness: Vector = np.ones_like(self._knee)
        self._outputs: Process | None = None
        self._failures: Process | None = None
        if dimension + 2 > MAX_POINTS:
            return
        self._whiten = spread.whiten(np.eye(dimension)) / (spread.sigma * math.sqrt(dimension))
        rows, steps = self._training_points(history)
        works = history.is_informative(rows)
        if works.sum() < dimension + 2:
            return
        values = np.column_stack([history.f[rows], history.c[rows]])[works]
        self.switches = yes_or_no(values[:, 1:])
        plain = self._softened(values)
        least, middle = plain.min(axis=0), np.median(plain, axis=0)
        middle[1:] = np.maximum(middle[1:], 0)
        self._softness = np.where(middle > least, 3 * (middle - least), HUGE)
        self._knee = middle + self._softness
        values = self._softened(values)
        self._offset = values.mean(axis=0)
        self._fit(steps[works], values - self._offset, turn)
        if not works.all():
            self._failures = Process(Kernel(), steps, np.where(works, -0.5, 0.5)[:, None], 1e-2)

    @property
    def is_fitted(self) -> bool:
        return self._outputs is not None

    def predict(self, points: Matrix, caution: float = 0.0) -> Matrix:
        """`caution`, up to ½, is added to the yes-or-no constraints and to failure."""
        values = np.full((len(points), len(self._knee) + 1), -0.5 if self.is_fitted else np.nan)
        if self._outputs is not None:
            steps = (points - self._mean) @ self._whiten
            values[:, :-1] = self._offset + self._outputs.mean(steps)
            if self._failures is not None:
                values[:, -1:] = self._failures.mean(steps)
        values[:, 1:] += caution * np.append(self.switches, True)
        return values

    def is_barred(self, record: Record) -> bool:
        """Whether an evaluation failed or broke a yes-or-no constraint."""
        return record.failed or bool((record.c[self.switches] > 0).any())

    def row(self, record: Record) -> Vector:
        """A successful evaluation, on the scale of the predictions."""
        return np.append(self._softened(np.append(record.f, record.c)[None])[0], -0.5)

    def _training_points(self, history: History) -> tuple[Indices, Matrix]:
        """Near and recent rows, with their steps from the mean."""
        dimension = len(self._mean)
        size = min(12 * dimension + 10, MAX_POINTS)
        rows = history.working_set()
        steps = (history.z[rows] - self._mean) @ self._whiten
        squares = np.einsum("ij,ij->i", steps, steps)
        near = np.flatnonzero(squares < REACH**2)[::-1]
        # A method that has converged leaves a cluster, which would crowd out the rest. One point of a cell is kept.
        cells = np.floor(steps[near] / CELL) @ np.cos(np.arange(1.0, dimension + 1))
        near = np.sort(near[np.unique(cells, return_index=True)[1]])[-2 * size :]
        near = near[np.argsort(squares[near])[:size]]
        return rows[near], steps[near]

    def _softened(self, values: Matrix) -> Matrix:
        """Yes or no as ±½, and values far above the rest on a log scale, where they cannot bend the whole model."""
        values = values.clip(-HUGE, HUGE)
        values[:, 1:] = np.where(self.switches, (values[:, 1:] > 0) - 0.5, values[:, 1:])
        excess = np.maximum(values - self._knee, 0)
        return np.where(excess > 0, self._knee + self._softness * np.log1p(excess / self._softness), values)

    def _fit(self, steps: Matrix, values: Matrix, turn: int) -> None:
        self._outputs = Process(Kernel(), steps, values, self.noise)
        if turn % 2:
            noise = min(max(self.noise * (10 if turn % 4 == 1 else 0.1), MIN_NOISE), MAX_NOISE)
            rival = Process(Kernel(), steps, values, noise)
            if rival.misfit < self._outputs.misfit:
                self._outputs, self.noise = rival, noise
