"""Meshes, by name."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.space import Space

MAX_INDEX = 120
MANTISSAS = np.array([1.0, 2.0, 5.0])


class Update(NamedTuple):
    """What multiplies the frame after a failure, and after a success."""

    contraction: float = 0.5
    expansion: float = 2.0
    #: Whether the steps along different variables are compared in the user's units, and not in frames.
    in_units: bool = False


DOUBLING = Update()


class Mesh(ABC):
    """A frame that bounds the poll, and a finer mesh on which its points lie. Both follow an index per variable."""

    def __init__(self, space: Space, update: Update = DOUBLING) -> None:
        self._space, self._in_units = space, update.in_units
        self._fall, self._rise = -math.log2(update.contraction), math.log2(update.expansion)
        self.index: Vector = np.zeros(space.dimension)

    @property
    @abstractmethod
    def frame_size(self) -> Vector:
        """Δ, in the scaled space."""

    @property
    @abstractmethod
    def mesh_size(self) -> Vector:
        """δ, in the scaled space."""

    def refine(self) -> None:
        self.index = self.index - self._fall

    def refined(self, times: int = 1) -> Self:
        """A copy, as it would be after this many failures."""
        finer = copy.copy(self)
        finer.index = self.index - times * self._fall
        return finer

    def enlarge(self, step: Vector) -> None:
        """Grow along the variables where the step was long, and any that has fallen far behind the rest.

        The rule is that of Audet, Le Digabel and Tribes (2016), section 3.2. There the step is measured in the
        variables' units, so a wide frame keeps widening. In frames, as NOMAD 4 measures it, each has an equal chance.
        """
        length = np.abs(step) * self._space.unit if self._in_units else np.abs(step) / self.frame_size
        long = (length > length.max() / len(step)) | (length == length.max())
        behind = (self.index < -2) & (self.index < 2 * self.index.max())
        self.index = self.index + self._rise * ((long | behind) & self._has_room())

    def _has_room(self) -> Mask:
        """A frame wider than the bounds would put every poll point on them."""
        return (self.frame_size < self._space.widths) & (self.index < MAX_INDEX)

    def round(self, steps: Matrix) -> Matrix:
        size = self.mesh_size
        return np.rint(steps / size) * size

    def steps(self, directions: Matrix, length: float = 1.0) -> Matrix:
        """Stretch each direction to `length` times the frame, and round it to the mesh without leaving that."""
        size = self.mesh_size
        longest = np.abs(directions).max(axis=1, keepdims=True)
        cells = length * self.frame_size / size
        most = np.maximum(np.floor(cells + 1e-9), 1)
        steps: Matrix = np.rint(cells * directions / np.where(longest > 0, longest, 1)).clip(-most, most) * size
        return steps


class AnisotropicMesh(Mesh):
    """Audet, Le Digabel and Tribes (2016): Δⱼ = 2^rⱼ and δⱼ = min(1, Δⱼ)² / √n, with an index rⱼ for each variable."""

    @property
    def frame_size(self) -> Vector:
        return np.exp2(self.index)

    @property
    def mesh_size(self) -> Vector:
        size: Vector = np.exp2(2 * np.minimum(self.index, 0)) / np.sqrt(len(self.index))
        return size


class IsotropicMesh(AnisotropicMesh):
    """The mesh of Audet and Dennis (2006): all frame sizes grow and shrink together."""

    def enlarge(self, step: Vector) -> None:
        self.index = self.index + self._rise * self._has_room().any()


class PatternMesh(IsotropicMesh):
    """The mesh of CS, GPS and GSS, which is as coarse as the frame (Torczon, 1997)."""

    @property
    def mesh_size(self) -> Vector:
        return self.frame_size


class GranularMesh(Mesh):
    """In the user's units, Δ runs through 1, 2, 5 × 10ᵇ and δ = 10^(b − |b − b₀|), so points have few digits.

    For a stepped variable both are counted in steps (Audet, Le Digabel and Tribes, 2019).
    """

    def __init__(self, space: Space, update: Update = DOUBLING) -> None:
        super().__init__(space, update)
        self._base = np.where(space.discrete, space.granularity(np.zeros(space.dimension)), 1 / space.unit)
        self._first_rung = np.rint(-3 * np.log10(self._base)).astype(np.int64)

    @property
    def frame_size(self) -> Vector:
        exponent, mantissa = np.divmod(self._first_rung + self.index.astype(np.int64), 3)
        size: Vector = self._base * MANTISSAS[mantissa] * 10.0**exponent
        return size

    @property
    def mesh_size(self) -> Vector:
        exponent = (self._first_rung + self.index) // 3
        size: Vector = self._base * 10.0 ** np.maximum(exponent - np.abs(exponent - self._first_rung // 3), -307)
        return size


MESHES: dict[str, type[Mesh]] = {
    "anisotropic": AnisotropicMesh,
    "isotropic": IsotropicMesh,
    "granular": GranularMesh,
    "pattern": PatternMesh,
}
