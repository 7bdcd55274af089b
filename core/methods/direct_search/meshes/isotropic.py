"""Meshes with one size for all variables."""

from __future__ import annotations

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.meshes.anisotropic import AnisotropicMesh


class IsotropicMesh(AnisotropicMesh):
    """The mesh of Audet and Dennis (2006): all frame sizes grow and shrink together."""

    def enlarge(self, step: Vector) -> None:
        self.index = self.index + self._rise * self._has_room().any()


class PatternMesh(IsotropicMesh):
    """The mesh of CS, GPS and GSS, which is as coarse as the frame (Torczon, 1997)."""

    @property
    def mesh_size(self) -> Vector:
        return self.frame_size
