"""The fixed directions of pattern search: the coordinates, or the user's own positive spanning set."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


def coordinate(context: Context, iteration: Iteration) -> Matrix:
    """±eⱼ."""
    steps = iteration.mesh.steps(np.eye(context.space.dimension))
    return np.concatenate([steps, -steps])


def given_directions(context: Context, iteration: Iteration) -> Matrix:
    """Near a bound the coordinates join them, since the set may have no direction that follows it."""
    space, frame = context.space, iteration.mesh.frame_size
    steps: Matrix = frame * np.array(context.settings.spanning_set)[:, space.free]
    steps = steps[steps.any(axis=1)]
    return (
        np.vstack([steps, coordinate(context, iteration)]) if len(space.normals(iteration.center.z, frame)) else steps
    )


def spans_positively(directions: Matrix) -> bool:
    """They do if they span the space, and their negative sum is a nonnegative combination of them."""
    from scipy.optimize import nnls

    lengths = np.abs(directions).max(axis=1, keepdims=True, initial=0)
    directions = directions / np.where(lengths > 0, lengths, 1)
    if np.linalg.matrix_rank(directions) < directions.shape[1]:
        return False
    return bool(nnls(directions.T, -directions.sum(axis=0))[1] < 1e-9)
