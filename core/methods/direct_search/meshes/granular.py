"""The mesh for granular variables of Audet, Le Digabel and Tribes (2019)."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.meshes.mesh import DOUBLING, Mesh, Update
from dfopt.core.space import Space

MANTISSAS = np.array([1.0, 2.0, 5.0])


class GranularMesh(Mesh):
    """In the user's units, Δ runs through 1, 2, 5 × 10ᵇ and δ = 10^(b − |b − b₀|), so points have few digits.

    For a stepped variable both are counted in steps.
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
