"""Ordering by the distance to what has been evaluated."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


@dataclass
class FarthestFirst:
    """The least explored direction goes first. The center, from which all are about as far, does not count."""

    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        history, center, frame = self.context.history, iteration.center, iteration.mesh.frame_size
        rows = history.working_set()
        known = history.z[rows[rows != center.row]]
        gaps = cdist((points - center.z) / frame, (known - center.z) / frame).min(axis=1, initial=np.inf)
        return np.argsort(-gaps, kind="stable")
