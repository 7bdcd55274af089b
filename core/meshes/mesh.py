"""What all meshes share."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.space import Space

MAX_INDEX = 120


class Mesh(ABC):
    """A frame that bounds the poll, and a finer mesh on which its points lie. Both follow an index per variable."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self.index = np.zeros(space.dimension, dtype=np.int64)

    @property
    @abstractmethod
    def frame_size(self) -> Vector:
        """Δ, in the scaled space."""

    @property
    @abstractmethod
    def mesh_size(self) -> Vector:
        """δ, in the scaled space."""

    def refine(self) -> None:
        self.index = self.index - 1

    def enlarge(self, step: Vector) -> None:
        """Grow along the variables where the step was long, and any that has fallen far behind the rest.

        The rule is that of Audet, Le Digabel and Tribes (2016), section 3.2. The step is measured in
        frames, so that the rule does not depend on the variables' units.
        """
        length = np.abs(step) / self.frame_size
        long = (length > length.max() / len(step)) | (length == length.max())
        behind = (self.index < -2) & (self.index < 2 * self.index.max())
        self.index = self.index + ((long | behind) & self._has_room())

    def _has_room(self) -> Mask:
        """A frame wider than the bounds would put every poll point on them."""
        return (self.frame_size < self._space.upper - self._space.lower) & (self.index < MAX_INDEX)

    def round(self, steps: Matrix) -> Matrix:
        size = self.mesh_size
        return np.rint(steps / size) * size

    def steps(self, directions: Matrix, length: float = 1.0) -> Matrix:
        """Stretch each direction to `length` times the frame, and round it to the mesh."""
        longest = np.abs(directions).max(axis=1, keepdims=True)
        return self.round(length * self.frame_size * directions / np.where(longest > 0, longest, 1))
