"""Where a method that has converged begins again."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Vector
from dfopt.core.methods.protocol import Context, Record

CANDIDATES = 3
#: How far a restart looks along a variable with no bound, give or take a factor of 2.
UNBOUNDED_REACH = 10.0
#: Points that are this many first steps apart along each variable may lie in different basins.
BASIN_RADIUS = 1.0


def far_point(context: Context) -> Vector:
    """Of a few random points, the farthest from all that are known."""
    space, rng, best = context.space, context.rng, context.best.z
    lower, upper = space.box(best * rng.integers(2), UNBOUNDED_REACH * 2.0 ** rng.integers(-1, 2))
    points = space.random_choices(rng, lower + (upper - lower) * rng.uniform(0.05, 0.95, (CANDIDATES, space.dimension)))
    known = context.history.z[context.history.working_set()]
    weights = np.where(space.categorical, 100, 1)
    farthest: Vector = points[np.argmax([np.square((known - z) * weights).sum(axis=1).min() for z in points])]
    return farthest


def other_basin(context: Context, visited: set[int]) -> Record | None:
    """The best point that has neither a better nor a visited one nearby, as in Rinnooy Kan and Timmer (1987)."""
    history, space = context.history, context.space
    rows = history.working_set()
    rows = rows[history.is_informative(rows) & (history.h_extreme[rows] <= context.best.h_extreme)]
    rows = rows[np.lexsort((history.f[rows], history.h[rows]))]
    weights = np.where(space.categorical, 100, 1)
    points, seen = history.z[rows] * weights, history.z[[*visited, context.best.row]] * weights
    radius = BASIN_RADIUS * space.dimension**0.5
    for at in np.flatnonzero(cdist(points, seen).min(axis=1) > radius).tolist():
        if not at or cdist(points[at, None], points[:at]).min() > radius:
            return history[int(rows[at])]
    return None
