"""The shape of a trust region."""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space

from dfopt.core.arrays import Mask, Matrix, Vector

MAX_ELONGATION = 1e7
MAX_DENSE_DIMENSION = 60


class Ellipsoid:
    """The steps `radius * shape @ u` with ‖u‖ <= 1. Variables that are frozen do not move.

    Each method that changes the shape returns the matrix that takes new coordinates u to the old ones.
    """

    def __init__(self, radius: float, frozen: Mask) -> None:
        self.radius = radius
        self.frozen = frozen.copy()
        self.shape: Matrix = np.eye(len(frozen))[:, ~frozen]
        self._inverse: Matrix = self.shape.T

    @property
    def dimension(self) -> int:
        return int(self.shape.shape[1])

    @property
    def axes(self) -> Matrix:
        return self.radius * self.shape

    @property
    def extent(self) -> Vector:
        """How far it reaches along each variable."""
        extent: Vector = self.radius * np.sqrt(np.einsum("ij,ij->i", self.shape, self.shape))
        return extent

    def coordinates(self, steps: Matrix) -> Matrix:
        return steps @ self._inverse.T / self.radius

    def follow(self, gradient: Vector, hessian: Matrix) -> Matrix:
        """Shorten the axes along which the curvature is high, and lengthen the others, keeping the volume.

        In the limit the function is round in u, where a least-change update does best. Curvature that is
        slight beside the slope is no guide, and is passed over.
        """
        if self.dimension <= MAX_DENSE_DIMENSION:
            curvatures, basis = np.linalg.eigh(hessian)
        else:
            curvatures, basis = hessian.diagonal(), np.eye(self.dimension)
        logs = np.log(np.abs(curvatures) + 0.3 * np.linalg.norm(gradient) + 1e-300)
        logs = (logs - logs.mean()).clip(-2, 2)
        stretch = np.exp(-0.25 * (5 / self.dimension) ** 0.5 / 2 * (logs - logs.mean()))
        return self._deform(basis * stretch, (basis / stretch).T)

    def stretch(self, direction: Vector, factor: float) -> Matrix:
        """Multiply the length along a direction of u, keeping the volume."""
        along = np.outer(direction, direction) / (direction @ direction)
        identity, volume = np.eye(self.dimension), factor ** (1 / self.dimension)
        change, undo = (identity + (factor - 1) * along) / volume, (identity + (1 / factor - 1) * along) * volume
        return self._deform(change, undo)

    def _deform(self, change: Matrix, undo: Matrix) -> Matrix:
        shape, inverse = self.shape @ change, undo @ self._inverse
        if not np.abs(shape).max() * np.abs(inverse).max() < MAX_ELONGATION:
            return np.eye(self.dimension)
        self.shape, self._inverse = shape, inverse
        return change

    def widen(self, variable: int, factor: float) -> Matrix:
        """Multiply the extent along one variable."""
        along = self.shape[variable] / np.linalg.norm(self.shape[variable])
        return self._transform(np.eye(self.dimension) + (factor - 1) * np.outer(along, along))

    def freeze(self, variable: int) -> Matrix:
        self.frozen[variable] = True
        return self._transform(null_space(self.shape[variable : variable + 1]))

    def adopt(self, shape: Matrix) -> Matrix:
        """Take the section of another ellipsoid's square shape through the variables that are not frozen."""
        if self.frozen.any():
            shape = shape @ null_space(shape[self.frozen])
        return self._transform(self._inverse @ shape)

    def _transform(self, change: Matrix) -> Matrix:
        self.shape = self.shape @ change
        self.shape[self.frozen] = 0
        self._inverse = np.linalg.pinv(self.shape)
        return change
