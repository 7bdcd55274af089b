"""The Nelder–Mead search of Audet and Tribes (2018)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.nelder_mead import reflect
from dfopt.core.methods.protocol import Context, Record, Steps

REACH = 8.0  # frames
MIN_HEIGHT = 0.01  # of a vertex above the face of the better ones, in frames
STEPS_PER_VARIABLE = 4


@dataclass
class NelderMeadSearch:
    """Builds a simplex from the best evaluations near the center, and moves it until it would have to shrink."""

    context: Context

    def __call__(self, iteration: Iteration) -> Steps:
        dimension = self.context.space.dimension
        vertices = self._simplex(iteration)
        for _ in range(STEPS_PER_VARIABLE * dimension if len(vertices) > dimension else 0):
            if not (yield from reflect(self.context, vertices)):
                return

    def _simplex(self, iteration: Iteration) -> list[Record]:
        history, center, frame = self.context.history, iteration.center, iteration.mesh.frame_size
        vertices, face = [center], np.empty((0, len(frame)))
        nearby = (history[row] for row in history.nearest(center.z, frame, 10 * len(frame)).tolist())
        for record in sorted(nearby, key=lambda record: record.rank):
            edge = (record.z - center.z) / frame
            above = edge - (face @ edge) @ face
            if np.abs(edge).max() <= REACH and (height := np.linalg.norm(above)) > MIN_HEIGHT:
                vertices.append(record)
                face = np.vstack([face, above / height])
        return vertices
