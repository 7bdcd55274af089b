"""Quadratic models of all outputs, fitted to the evaluations around a point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import HUGE, Indices, Matrix, Vector
from dfopt.core.evidence.history import History
from dfopt.core.models.quadratic import Quadratics, fit, full_size

MAX_POINTS = 150
REACH = 8.0  # in frames


@dataclass(frozen=True)
class LocalModel:
    """Function 0 is the objective and the rest are the constraints, in steps of `scale` from the center."""

    center: Vector
    scale: Vector
    quadratics: Quadratics

    @classmethod
    def around(cls, history: History, center: Vector, scale: Vector) -> LocalModel | None:
        """The model on the nearest points, or None if there are too few."""
        dimension = len(center)
        rows = history.nearest(center, scale, max(min(3 * full_size(dimension) // 2, MAX_POINTS), dimension + 2))
        if len(rows) <= dimension:
            return None
        steps = (history.z[rows] - center) / scale
        count = max(dimension + 1, int((np.abs(steps).max(axis=1) <= REACH).sum()))
        rows, steps = rows[:count], steps[:count]
        values = np.column_stack([history.f[rows], history.c[rows]]).clip(-HUGE, HUGE)
        return cls(center, scale, fit(steps, values))

    def predict(self, points: Matrix) -> tuple[Vector, Matrix]:
        values = self.quadratics((points - self.center) / self.scale)
        return values[:, 0], values[:, 1:]


def by_promise(f: Vector, c: Matrix) -> Indices:
    """The order of predictions: those that are feasible by objective, then the rest by violation."""
    return np.lexsort((f, np.square(np.maximum(c, 0)).sum(axis=1)))
