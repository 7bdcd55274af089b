"""The directions of coordinate search."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.context import Context
from dfopt.core.iteration import Iteration


def coordinate(context: Context, iteration: Iteration) -> Matrix:
    """±eⱼ."""
    steps = iteration.mesh.steps(np.eye(context.space.dimension))
    return np.concatenate([steps, -steps])
