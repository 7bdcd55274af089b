"""A Gaussian-process model: a quadratic trend, a rough part and noise. It follows kinks that a quadratic cannot."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Matrix
from dfopt.core.models.process import Process


class Kriging:
    """Models each column of `values` at `points`, which should lie within about 1 of the origin.

    `noise` is a variance, relative to that of the rough part.
    """

    def __init__(self, points: Matrix, values: Matrix, noise: float) -> None:
        self._points = points
        self._offset = values.mean(axis=0)
        covariance = _covariance(points, points)
        covariance.flat[:: len(points) + 1] *= 1 + 1e-12
        process = Process(covariance, noise, values - self._offset)
        self._weights, self.misfit = process.weights, process.misfit

    def __call__(self, points: Matrix) -> Matrix:
        values: Matrix = self._offset + _covariance(points, self._points) @ self._weights
        return values


def _covariance(left: Matrix, right: Matrix) -> Matrix:
    """A Matérn covariance of smoothness 3/2, plus that of a quadratic."""
    distance = cdist(left, right)
    trend = 1 + left @ right.T
    covariance: Matrix = (1 + distance) * np.exp(-distance) + trend * trend
    return covariance
