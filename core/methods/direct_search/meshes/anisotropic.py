"""The mesh with dynamic scaling of Audet, Le Digabel and Tribes (2016)."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.meshes.mesh import Mesh


class AnisotropicMesh(Mesh):
    """Δⱼ = 2^rⱼ and δⱼ = min(1, Δⱼ)² / √n, with an index rⱼ for each variable."""

    @property
    def frame_size(self) -> Vector:
        return np.exp2(self.index)

    @property
    def mesh_size(self) -> Vector:
        size: Vector = np.exp2(2 * np.minimum(self.index, 0)) / np.sqrt(len(self.index))
        return size
