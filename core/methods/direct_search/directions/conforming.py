"""Directions that follow nearby linear constraints (Kolda, Lewis and Torczon, 2006)."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.space import Space
from dfopt.core.space.polyhedron import tangent_cone


def conforming_steps(space: Space, center: Vector, frame: Vector, steps: Matrix) -> Matrix:
    """The steps, with those that cross a linear inequality replaced by steps along the boundary and onto it.

    Without these, a center on a slanted face may have a better neighbour in none of the polled directions.
    """
    if not len(space.rows):
        return steps
    crosses = ((center + steps) @ space.rows.T > space.limits).any(axis=1)
    if not crosses.any():
        return steps
    normals = space.normals(center, frame)
    subspace, rays = tangent_cone(normals)
    directions = np.vstack([subspace, -subspace, rays, normals])
    along = frame * directions / np.abs(directions).max(axis=1, keepdims=True)
    # Rounding may spoil a step along the boundary, so discrete variables keep their own, which are projected.
    return np.vstack([along, steps if space.discrete.any() or not len(normals) else steps[~crosses]])
