"""OrthoMADS directions (Abramson, Audet, Dennis and Le Digabel, 2009), from random unit vectors."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import Mesh
from dfopt.core.methods.protocol import Context


def householder(rng: np.random.Generator, dimension: int) -> Matrix:
    """H = I − 2vvᵀ for a random unit vector v: an orthonormal basis."""
    v = rng.standard_normal(dimension)
    basis: Matrix = np.eye(dimension) - 2 * np.outer(v, v) / (v @ v)
    return basis


def mesh_basis(rng: np.random.Generator, mesh: Mesh, length: float = 1.0) -> Matrix:
    """A Householder basis rounded to the mesh; the coordinate basis if rounding has made it singular."""
    dimension = len(mesh.index)
    steps = mesh.steps(householder(rng, dimension), length)
    # With n mesh cells or more to a frame, rounding is too slight to matter.
    is_coarse = (length * mesh.frame_size < dimension * mesh.mesh_size).any()
    if is_coarse and np.linalg.matrix_rank(steps / mesh.frame_size) < dimension:
        return mesh.steps(np.eye(dimension), length)
    return steps


def maximal_basis(context: Context, iteration: Iteration) -> Matrix:
    """A basis and its negative: 2n directions."""
    steps = mesh_basis(context.rng, iteration.mesh)
    return np.concatenate([steps, -steps])


def minimal_basis(context: Context, iteration: Iteration) -> Matrix:
    """A basis turned towards the last success, and its negative sum (Audet, Ianni, Le Digabel and Tribes, 2014)."""
    mesh = iteration.mesh
    steps = mesh_basis(context.rng, mesh)
    if iteration.last_success is not None:
        steps[(steps / mesh.frame_size) @ (iteration.last_success / mesh.frame_size) < 0] *= -1
    opposite = -steps.sum(axis=0, keepdims=True)
    within_frame = mesh.steps(opposite / mesh.frame_size)
    # The set spans positively only if the last direction is a strictly negative combination of the others.
    weights = np.linalg.solve((steps / mesh.frame_size).T, within_frame[0] / mesh.frame_size)
    return np.concatenate([steps, within_frame if (weights < -1e-9).all() else opposite])
