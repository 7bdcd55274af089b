"""Meshes, by name."""

from __future__ import annotations

from dfopt.core.methods.direct_search.meshes.anisotropic import AnisotropicMesh
from dfopt.core.methods.direct_search.meshes.granular import GranularMesh
from dfopt.core.methods.direct_search.meshes.isotropic import IsotropicMesh, PatternMesh
from dfopt.core.methods.direct_search.meshes.mesh import Mesh

__all__ = ["MESHES", "Mesh"]

MESHES: dict[str, type[Mesh]] = {
    "anisotropic": AnisotropicMesh,
    "isotropic": IsotropicMesh,
    "granular": GranularMesh,
    "pattern": PatternMesh,
}
