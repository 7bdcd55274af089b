"""Where a method that has converged begins again."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.methods.protocol import Context, Record

#: Points that are this many first steps apart along each variable may lie in different basins.
BASIN_RADIUS = 1.0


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
