"""Feasibility restoration: a search for the nearest point that models of the constraints take to be feasible."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Batch, Context, Record, Steps
from dfopt.core.models.quadratic import MAX_MODEL_DIMENSION

MAX_STEPS = 10
#: A broken constraint is aimed at this share of its violation inside, so that the steps do not close in from outside.
MARGIN = 0.1


@dataclass
class Restoration:
    """A search for as long as nothing is feasible. A poll needs thousands of points to follow a narrow valley."""

    context: Context

    def __call__(self, iteration: Iteration) -> Steps:
        radius = 2 * math.sqrt(self.context.space.dimension)
        for _ in range(MAX_STEPS if self.context.space.dimension <= MAX_MODEL_DIMENSION else 0):
            best = self.context.best
            if best.feasible or (point := self._restored(best, iteration.mesh.frame_size, radius)) is None:
                return
            yield Batch([point], "restoration")
            if self.context.best.row == best.row:
                return
            radius *= 2

    def _restored(self, start: Record, frame: Vector, radius: float) -> Vector | None:
        """The end of the shortest step that mends the models, or else of the best within `radius` frames."""
        from dfopt.core.models.local import LocalModel  # SciPy is slow to import
        from dfopt.core.models.subproblem import Subproblem, fence

        space = self.context.space
        model = LocalModel.around(self.context.history, start.z, frame)
        if model is None or not np.isfinite(model.quadratics.reach).all():
            return None
        ball = np.diag(np.where(space.categorical, 0.0, radius))
        models, axes = model.quadratics.within(ball), frame[:, None] * ball
        models.gradient[0], models.hessian[0] = 0, np.eye(space.dimension)
        models = replace(models, value=np.append(0, start.c + MARGIN * start.c.clip(min=0)))
        step, _ = Subproblem(models, *fence(space, start.z, axes)).solve()
        return np.asarray(start.z + axes @ step)
