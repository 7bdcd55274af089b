"""Tests whether the outputs are simpler in the variables or in their logarithms."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import HUGE, Matrix
from dfopt.core.methods.protocol import Context
from dfopt.core.models.process import Kernel, Process
from dfopt.core.space import Space

#: The points around the best that are tested: so many for each variable, up to a limit.
POINTS_PER_VARIABLE, MAX_POINTS = 12, 400
#: Other coordinates must cut the error by this factor, since a change costs the methods what they have learnt.
LEAST_ADVANTAGE = 2.0


def is_simpler(context: Context, other: Space) -> bool:
    """Whether a model foretells each known point from the rest much better in the other space than in the present."""
    history, space, best = context.history, context.space, context.best
    rows = history.nearest(best.z, 1.0, min(POINTS_PER_VARIABLE * (space.dimension + 1), MAX_POINTS))
    if len(rows) <= space.dimension + 1:
        return False
    values = np.column_stack([history.f[rows], history.c[rows], history.objectives[rows, 1:]]).clip(-HUGE, HUGE)
    values = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-300)
    there = np.array([other.encode(np.frombuffer(history.key_of(row))) for row in rows.tolist()])
    here = space.fold(history.z[rows] - best.z)
    return LEAST_ADVANTAGE * _error(other.fold(there - there[0]), values) < _error(here, values)


def _error(points: Matrix, values: Matrix) -> float:
    """Summed over the outputs, so that one which is simple either way has little say."""
    points = points / (np.abs(points).max(axis=0) + 1e-300)
    points /= np.linalg.norm(points, axis=1).max() + 1e-300
    process = Process(Kernel(slope=100.0, curvature=10.0, separable=10.0, is_smooth=True), points, values, 1e-8)
    return float(np.abs(process.weights / process.precision.diagonal()[:, None]).mean(axis=0).sum()) + 1e-6
