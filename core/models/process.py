"""The one Gaussian process: a quadratic trend, a rough part and noise. It follows kinks that a quadratic cannot."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.linalg import cholesky


class Kernel(NamedTuple):
    """The variances of a function's parts. The defaults suit points that lie within about 1 of the origin."""

    slope: float = 2.0
    curvature: float = 1.0
    #: The rough part is a Matérn process, which forgets its value over this length.
    rough: float = 1.0
    length: float = 3**0.5
    level: float = 1.0
    #: Further curvature along each of the variables themselves.
    separable: float = 0.0
    #: Whether the rough part has two derivatives (Matérn 5/2), or one (3/2).
    is_smooth: bool = False

    def __call__(self, left: Matrix, right: Matrix) -> Matrix:
        """The covariance of each row of the left with each of the right."""
        inner, distance = self._geometry(left, right)
        return self._trend(inner, left, right) + self._matern(distance)

    def variance(self, points: Matrix) -> Vector:
        squares = np.square(points)
        inner = squares.sum(axis=1)
        trend = inner * (self.slope + self.curvature * inner) + self.separable * np.square(squares).sum(axis=1)
        return np.asarray(self.level + self.rough + trend)

    def with_trend(self, factor: float) -> Kernel:
        return self._replace(
            **{part: factor * getattr(self, part) for part in ("slope", "curvature", "level", "separable")}
        )

    def derivatives(self, points: Matrix, by_entry: Matrix) -> tuple[Matrix, float, float]:
        """Of the sum of `by_entry` times the covariance: by each point, and by the logarithms of length and trend."""
        inner, distance = self._geometry(points, points)
        decay = ((1 + distance) * (5 / 3) if self.is_smooth else 3) * np.exp(-distance)
        pull = by_entry * decay * (self.rough / self.length**2)
        by_rough = 2 * (pull @ points - pull.sum(axis=1)[:, None] * points)
        by_trend = 2 * (by_entry * (self.slope + 2 * self.curvature * inner)) @ points
        by_trend += 4 * self.separable * points * (by_entry @ np.square(points))
        trend = self._trend(inner, points, points)
        return by_rough + by_trend, -float((by_rough * points).sum()), float((by_entry * trend).sum())

    def _geometry(self, left: Matrix, right: Matrix) -> tuple[Matrix, Matrix]:
        """Inner products, and distances in the Matérn formula's own unit."""
        inner = left @ right.T
        squares = np.einsum("ij,ij->i", left, left)[:, None] + np.einsum("ij,ij->i", right, right) - 2 * inner
        return inner, np.sqrt(np.maximum(squares, 0) * ((5 if self.is_smooth else 3) / self.length**2))

    def _trend(self, inner: Matrix, left: Matrix, right: Matrix) -> Matrix:
        trend = self.level + inner * (self.slope + self.curvature * inner)
        return trend + self.separable * np.square(left) @ np.square(right).T if self.separable else trend

    def _matern(self, distance: Matrix) -> Matrix:
        rise = distance * (1 + distance / 3) if self.is_smooth else distance
        return np.asarray(self.rough * (1 + rise) * np.exp(-distance))


class Process:
    """Models each column of `values` at `points`. `nuggets` are the variances of their noise."""

    def __init__(self, kernel: Kernel, points: Matrix, values: Matrix, nuggets: Vector | float) -> None:
        self.kernel, self.points, self._values = kernel, points, values
        covariance = kernel(points, points)
        covariance.flat[:: len(points) + 1] += nuggets + 1e-13 * covariance.diagonal()
        self._factor = cholesky(covariance)
        self.weights: Matrix = lapack.dpotrs(self._factor, values, lower=True)[0]
        #: Half the logarithm of the determinant.
        self.volume = np.log(self._factor.diagonal()).sum()

    @property
    def amplitudes(self) -> Vector:
        """For each column, the likeliest factor on the kernel's standard deviations."""
        return np.asarray(np.sqrt(np.maximum((self._values * self.weights).mean(axis=0), 1e-300)))

    @property
    def misfit(self) -> float:
        """The negative log-likelihood of the first column at its likeliest amplitude, up to a constant."""
        return float(len(self.points) * np.log(self.amplitudes[0]) + self.volume)

    @property
    def precision(self) -> Matrix:
        """The inverse of the covariance."""
        lower = np.tril(lapack.dpotri(self._factor, lower=True)[0])
        return np.asarray(lower + np.tril(lower, -1).T)

    def cross(self, points: Matrix) -> Matrix:
        return self.kernel(points, self.points)

    def mean(self, points: Matrix) -> Matrix:
        return self.cross(points) @ self.weights

    def forecast(self, points: Matrix) -> tuple[Matrix, Vector, Matrix]:
        """Means and variances; and rows whose inner products are what the known points take from each covariance."""
        cross = self.cross(points)
        explained = lapack.dtrtrs(self._factor, cross.T, lower=True)[0].T
        variances = self.kernel.variance(points) - np.einsum("ij,ij->i", explained, explained)
        return cross @ self.weights, np.maximum(variances, 1e-14), explained
