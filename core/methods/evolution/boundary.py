"""Offspring at the bounds and the linear inequalities (Diouane, 2014, section 5.2.3)."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.space import Space
from dfopt.core.space.polyhedron import project_l1, tangent_cone


def projected(space: Space, points: Matrix, in_l1: bool) -> Matrix:
    def nearest(z: Vector) -> Vector:
        inside = project_l1(z, space.rows, space.limits, space.lower, space.upper) if in_l1 else None
        return space.project(z) if inside is None else inside

    if len(space.rows):
        points = np.array([nearest(point) for point in points])
    return points.clip(space.lower, space.upper)


def cone_generators(space: Space, mean: Vector, frame: Vector) -> Matrix:
    """Steps that generate the tangent cone of the constraints within a frame, degenerate or not."""
    if not len(normals := space.normals(mean, frame)):
        return normals
    subspace, rays = tangent_cone(normals)
    return np.asarray(frame * np.vstack([subspace, -subspace, rays]))


def published_generators(space: Space, mean: Vector, step: float) -> Matrix:
    """Algorithm 5.4: ε is halved until the ε-active constraints are independent, and fewer than the variables."""
    dimension, reach = space.dimension, min(0.1, 10 * step)
    least = reach**2
    while reach > least and len(active := space.normals(mean, np.full(dimension, reach))):
        if len(active) < dimension and np.linalg.matrix_rank(active) == len(active):
            across = np.linalg.pinv(active)  # Q R⁻ᵀ
            along = np.eye(dimension) - across @ active
            generators = np.hstack([across, -across, along, -along]).T
            return np.asarray(step * generators[np.abs(generators).max(axis=1) > 1e-12])
        reach /= 2
    return np.empty((0, dimension))
