"""The quadratic-model search of Conn and Le Digabel (2013)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Batch, Context, Steps
from dfopt.core.models.local import LocalModel
from dfopt.core.models.subproblem import Subproblem, fence

MAX_POINTS = 6


@dataclass
class ModelSearch:
    """Minimizes models of the objective and constraints within two frames of the center, then within less."""

    context: Context

    def __call__(self, iteration: Iteration) -> Steps:
        space, center, frame = self.context.space, iteration.center.z, iteration.mesh.frame_size
        model = LocalModel.around(self.context.history, center, frame)
        if model is None or not np.isfinite(model.quadratics.reach).all():
            return
        points = []
        for halvings in range(min(max(iteration.search_size, 1), MAX_POINTS)):
            ball = np.diag(~space.categorical * 2 * math.sqrt(space.dimension) / 2.0**halvings)
            axes = frame[:, None] * ball
            step, _ = Subproblem(model.quadratics.within(ball), *fence(space, center, axes)).solve()
            points.append(center + axes @ step)
        yield Batch(points, "model")
