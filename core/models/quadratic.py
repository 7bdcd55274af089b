"""Quadratic models by interpolation, regression or minimum Frobenius norm, whichever the points allow."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.linalg import solve_positive

RIDGE = 1e-11
LINEAR_FREEDOM = 1e4
#: Above this, a step on such a model takes seconds.
MAX_MODEL_DIMENSION = 500


@dataclass(frozen=True)
class Quadratics:
    """Several functions qₖ(s) = valueₖ + gradientₖ·s + ½ sᵀ hessianₖ s of the same step s.

    There may be fewer Hessians than functions. The last functions are then linear.
    """

    value: Vector
    gradient: Matrix
    hessian: Matrix

    def __call__(self, steps: Matrix) -> Matrix:
        """A row for each step, and a column for each function."""
        return np.asarray(self.value + steps @ self.gradient.T + bends(steps, self.hessian, len(self.value)))

    @property
    def reach(self) -> Vector:
        """A bound on how much each function changes within the unit ball."""
        curvatures = _padded(np.linalg.norm(self.hessian, axis=(1, 2)), len(self.value))
        return np.asarray(np.linalg.norm(self.gradient, axis=1) + curvatures / 2)

    def at(self, step: Vector) -> Vector:
        return self.value + self.jacobian(step / 2) @ step

    def jacobian(self, step: Vector) -> Matrix:
        return self.gradient + _padded(self.hessian @ step, len(self.value))

    def select(self, functions: Mask | slice) -> Quadratics:
        curved = functions if isinstance(functions, slice) else functions[: len(self.hessian)]
        return Quadratics(self.value[functions], self.gradient[functions], self.hessian[curved])

    def divided(self, scales: Vector) -> Quadratics:
        hessian = self.hessian / scales[: len(self.hessian), None, None]
        return Quadratics(self.value / scales, self.gradient / scales[:, None], hessian)

    def within(self, basis: Matrix) -> Quadratics:
        """The same functions of t, where s = basis @ t."""
        return Quadratics(self.value, self.gradient @ basis, basis.T @ self.hessian @ basis)

    def moved(self, step: Vector) -> Quadratics:
        """The same functions of t, where s = step + t."""
        return Quadratics(self.at(step), self.jacobian(step), self.hessian)


def bends(steps: Matrix, hessians: Matrix, functions: int) -> Matrix:
    """½ sᵀHs, with a row for each step and a column for each function."""
    return _padded(((steps @ hessians) * steps).sum(axis=2), functions).T / 2


def _padded(rows: Matrix, count: int) -> Matrix:
    return rows if len(rows) == count else np.concatenate([rows, np.zeros((count - len(rows), *rows.shape[1:]))])


def full_size(dimension: int) -> int:
    """The number of coefficients of a quadratic."""
    return (dimension + 1) * (dimension + 2) // 2


def fit(steps: Matrix, values: Matrix) -> Quadratics:
    """Fit a quadratic to each column of `values`. The steps should be of order 1.

    With fewer points than coefficients, it interpolates with the Hessian of least Frobenius norm; with more, it is
    the least-squares fit (Conn, Scheinberg and Vicente, 2009). A slight ridge copes with degenerate points.
    """
    count, dimension = steps.shape
    offset = values[0]
    spread = np.abs(values - offset).max(axis=0)
    spread[spread == 0] = 1
    targets = (values - offset) / spread
    if count <= full_size(dimension):
        inner = steps @ steps.T
        freedom = LINEAR_FREEDOM * max(1.0, float(inner.diagonal().max()))
        multipliers = solve_positive(freedom * (1 + inner) + inner**2 / 2, targets)
        value, gradient = freedom * multipliers.sum(axis=0), freedom * multipliers.T @ steps
        hessian = (multipliers.T[:, None, :] * steps.T) @ steps
    else:
        rows, columns = np.triu_indices(dimension)
        design = np.column_stack([np.ones(count), steps, steps[:, rows] * steps[:, columns]])
        normal = design.T @ design
        normal[np.diag_indices_from(normal)] *= 1 + RIDGE
        coefficients = solve_positive(normal, design.T @ targets).T
        value, gradient = coefficients[:, 0], coefficients[:, 1 : dimension + 1]
        hessian = np.zeros((values.shape[1], dimension, dimension))
        hessian[:, rows, columns] = coefficients[:, dimension + 1 :]
        hessian = hessian + hessian.transpose(0, 2, 1)
    return Quadratics(offset + spread * value, spread[:, None] * gradient, spread[:, None, None] * hessian)
