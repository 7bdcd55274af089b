"""Ordering by the angle to the last successful step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


@dataclass
class LastSuccess:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        if iteration.last_success is None:
            return np.arange(len(points))
        frame = iteration.mesh.frame_size
        steps = (points - iteration.center.z) / frame
        cosines = steps @ (iteration.last_success / frame) / np.linalg.norm(steps, axis=1)
        return np.argsort(-cosines, kind="stable")
