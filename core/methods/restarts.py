"""Where a method that has converged begins again."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.methods.protocol import Context

CANDIDATES = 3
#: How far a restart looks along a variable with no bound, give or take a factor of 2.
UNBOUNDED_REACH = 10.0


def elsewhere(context: Context, is_far: bool) -> Vector:
    """Of a few random points, anywhere or around the best one, the farthest from all that are known."""
    space, rng, best = context.space, context.rng, context.best.z
    shape = CANDIDATES, space.dimension
    if is_far:
        lower, upper = space.box(best * rng.integers(2), UNBOUNDED_REACH * 2.0 ** rng.integers(-1, 2))
        points = lower + (upper - lower) * rng.uniform(0.05, 0.95, shape)
    else:
        moves = rng.standard_normal(shape) * 2.0 ** rng.uniform(-1.5, 1.5)
        is_moved = rng.random(shape) < rng.uniform(0.2, 1)
        is_moved[:, rng.integers(space.dimension)] = True
        points = (best + moves * is_moved).clip(space.lower, space.upper)
    if space.categorical.any():  # choices have no order, so any other is as near as the next
        half = space.granularity(best)[space.categorical] / 2
        lower, upper = space.lower[space.categorical] - half, space.upper[space.categorical] + half
        points[:, space.categorical] = rng.uniform(lower, upper, (CANDIDATES, len(half)))
    known = context.history.z[context.history.working_set()]
    weights = np.where(space.categorical, 100, 1)
    farthest: Vector = points[np.argmax([np.square((known - z) * weights).sum(axis=1).min() for z in points])]
    return farthest
