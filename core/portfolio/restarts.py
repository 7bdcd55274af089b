"""Where to go on from, once a method has converged."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.context import Context


def elsewhere(context: Context, is_far: bool) -> Vector:
    """A point to restart from: of a few random ones, the farthest from all that are known."""
    space, rng, best = context.space, context.rng, context.best.z
    if is_far:
        lower, upper = space.box(best * context.rng.integers(2), 10.0 * 2.0 ** rng.integers(-1, 2))
        points = lower + (upper - lower) * rng.uniform(0.05, 0.95, (3, space.dimension))
    else:
        moves = rng.standard_normal((3, space.dimension)) * 2.0 ** rng.uniform(-1.5, 1.5)
        is_moved = rng.random(moves.shape) < rng.uniform(0.2, 1)
        is_moved[:, rng.integers(space.dimension)] = True
        points = (best + moves * is_moved).clip(space.lower, space.upper)
    if space.categorical.any():  # choices have no order, so any other is as near as the next
        half = space.granularity(best)[space.categorical] / 2
        lower, upper = space.lower[space.categorical] - half, space.upper[space.categorical] + half
        points[:, space.categorical] = rng.uniform(lower, upper, (len(points), len(half)))
    known = context.history.z[context.history.working_set()]
    scale = np.where(space.categorical, 100, 1)
    return points[np.argmax([np.square((known - z) * scale).sum(axis=1).min() for z in points])]
