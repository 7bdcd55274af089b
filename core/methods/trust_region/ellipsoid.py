"""The shape of a trust region."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import null_space

from dfopt.core.arrays import Mask, Matrix, Vector

MAX_ELONGATION = 1e7
FARTHEST = 1e12  # radii
#: Above this, an eigendecomposition for each step costs more than it gains, and only the axes' lengths adapt.
MAX_DENSE_DIMENSION = 120
#: The share of the way to a round function that the shape goes in one step, times √n; and the most that one axis leads.
SHAPE_RATE, MAX_LOG_RATIO = 0.48, 2.0
#: Curvature below this share of the slope does not shape the region.
SLOPE_FLOOR = 0.3
#: The weight of the latest move in the path, and the most that the region stretches along that.
PATH_RATE, PATH_STRETCH = 0.3, 0.1


class Ellipsoid:
    """The steps `radius * shape @ u` with ‖u‖ <= 1. Variables that are frozen do not move.

    Each method that changes the shape returns the matrix that takes new coordinates u to the old ones.
    """

    def __init__(self, radius: float, frozen: Mask) -> None:
        self.radius = radius
        self.frozen = frozen.copy()
        self._shape: Matrix = np.eye(len(frozen))[:, ~frozen]
        self._inverse: Matrix = self._shape.T
        self._path: Vector = np.zeros(len(frozen))
        self._pace = 0.0

    @property
    def dimension(self) -> int:
        return int(self._shape.shape[1])

    @property
    def axes(self) -> Matrix:
        return self.radius * self._shape

    @property
    def extent(self) -> Vector:
        """How far it reaches along each variable."""
        extent: Vector = self.radius * np.sqrt(np.einsum("ij,ij->i", self._shape, self._shape))
        return extent

    @property
    def variables(self) -> Matrix:
        """The direction in which each variable that is not frozen grows, as a row of length 1."""
        rows = self._shape[~self.frozen]
        return np.asarray(rows / np.linalg.norm(rows, axis=1)[:, None])

    def coordinates(self, steps: Matrix) -> Matrix:
        return (steps @ self._inverse.T / self.radius).clip(-FARTHEST, FARTHEST)

    def follow_curvature(self, gradient: Vector, hessian: Matrix) -> Matrix:
        """Shorten the axes along which the curvature is high, and lengthen the others, keeping the volume.

        In the limit the function is round in u, where a least-change update does best. Curvature that is
        slight beside the slope is no guide, and is passed over.
        """
        if self.dimension <= MAX_DENSE_DIMENSION:
            curvatures, basis = np.linalg.eigh(np.nan_to_num(hessian))
        else:
            curvatures, basis = hessian.diagonal(), np.eye(self.dimension)
        logs = np.log(np.abs(curvatures) + SLOPE_FLOOR * np.linalg.norm(gradient) + 1e-300)
        logs = (logs - logs.mean()).clip(-MAX_LOG_RATIO, MAX_LOG_RATIO)
        stretch = np.exp(-SHAPE_RATE / math.sqrt(self.dimension) * (logs - logs.mean()) / 2)
        return self._deform(basis * stretch, (basis / stretch).T)

    def follow_path(self, move: Vector) -> Matrix:
        """Lengthen it along a way that successive moves keep taking, as in a valley, keeping the volume."""
        self._path += PATH_RATE * (move - self._path)
        self._pace += PATH_RATE * (float(np.linalg.norm(self.coordinates(move))) - self._pace)
        direction, identity = self.coordinates(self._path), np.eye(self.dimension)
        length = float(np.linalg.norm(direction))
        if not length > 0 or not self._pace > 0:
            return identity
        factor = 1 + PATH_STRETCH * min(length / self._pace, 1) ** 2
        along, volume = np.outer(direction, direction) / length**2, factor ** (1 / self.dimension)
        return self._deform((identity + (factor - 1) * along) / volume, (identity + (1 / factor - 1) * along) * volume)

    def widen(self, variable: int, factor: float) -> Matrix:
        """Multiply the extent along one variable."""
        along = self._shape[variable] / np.linalg.norm(self._shape[variable])
        return self._reshape(np.eye(self.dimension) + (factor - 1) * np.outer(along, along))

    def freeze(self, variable: int) -> Matrix:
        self.frozen[variable] = True
        return self._reshape(null_space(self._shape[variable : variable + 1]))

    def _deform(self, change: Matrix, undo: Matrix) -> Matrix:
        shape, inverse = self._shape @ change, undo @ self._inverse
        if not np.abs(shape).max() * np.abs(inverse).max() < MAX_ELONGATION:
            return np.eye(self.dimension)
        self._shape, self._inverse = shape, inverse
        return change

    def _reshape(self, change: Matrix) -> Matrix:
        self._shape = self._shape @ change
        self._shape[self.frozen] = 0
        self._inverse = np.asarray(np.linalg.pinv(self._shape), dtype=float)
        return change
