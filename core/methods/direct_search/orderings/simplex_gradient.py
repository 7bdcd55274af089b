"""Ordering by the angle to a simplex gradient (Custódio and Vicente, 2007)."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.evidence.history import History, Record
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.orderings.last_success import LastSuccess
from dfopt.core.methods.protocol import Context


def stage(center: Record) -> int:
    """What is to be lowered from this center: 0 the extreme violation, 1 the other violation, 2 the objective."""
    return 0 if center.h_extreme else 1 if center.h else 2


def simplex_gradient(history: History, center: Record, rows: Indices, scale: Vector | float = 1.0) -> Vector:
    """The least-squares slope, from the center to these rows, of what is to be lowered. It is in units of `scale`."""
    values = (history.h_extreme, history.h, history.f)[stage(center)]
    steps, rises = (history.z[rows] - center.z) / scale, values[rows] - values[center.row]
    lengths = np.linalg.norm(steps, axis=1)
    usable = (lengths > 0) & np.isfinite(rises / lengths)
    slope: Vector = np.linalg.lstsq(steps[usable] / lengths[usable, None], (rises / lengths)[usable], rcond=1e-6)[0]
    return slope


@dataclass
class BySimplexGradient:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        history, center, frame = self.context.history, iteration.center, iteration.mesh.frame_size
        gradient = simplex_gradient(history, center, history.nearest(center.z, frame, 2 * len(frame) + 1), frame)
        if gradient.any():
            iteration = replace(iteration, last_success=-frame * gradient / np.abs(gradient).max())
        return LastSuccess(self.context)(points, iteration)
