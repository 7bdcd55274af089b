"""What every Gaussian process does, whatever its covariance."""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.linalg import cholesky


class Process:
    """Models each column of `values`. `nuggets` are the variances of their noise."""

    def __init__(self, covariance: Matrix, nuggets: Vector | float, values: Matrix) -> None:
        covariance = covariance.copy()
        covariance.flat[:: len(covariance) + 1] += nuggets
        self._factor, self._values = cholesky(covariance), values
        self.weights = self.solve(values)
        #: Half the logarithm of the determinant.
        self.volume = np.log(self._factor.diagonal()).sum()

    @property
    def misfit(self) -> float:
        """The negative log-likelihood of the first column at its likeliest amplitude, up to a constant."""
        energy = max(float(self._values[:, 0] @ self.weights[:, 0]), 1e-300)
        return float(len(self._values) / 2 * np.log(energy) + self.volume)

    def solve(self, right: Matrix) -> Matrix:
        return np.asarray(lapack.dpotrs(self._factor, right, lower=True)[0])

    def variance(self, cross: Matrix, prior: Vector, least: float = 0.0) -> Vector:
        """At points with this covariance with the known ones, and this variance before any was known."""
        half = lapack.dtrtrs(self._factor, cross.T, lower=True)[0]
        return np.asarray(np.maximum(prior - np.einsum("ij,ij->j", half, half), least))


def geometry(left: Matrix, right: Matrix, length: float = 1.0) -> tuple[Matrix, Matrix]:
    """Inner products, and distances in units of `length` / √5."""
    inner = left @ right.T
    squares = np.einsum("ij,ij->i", left, left)[:, None] + np.einsum("ij,ij->i", right, right) - 2 * inner
    return inner, np.sqrt(np.maximum(squares, 0) * (5 / length**2))


def matern(distance: Matrix) -> Matrix:
    """Of smoothness 5/2."""
    return np.asarray((1 + distance * (1 + distance / 3)) * np.exp(-distance))
