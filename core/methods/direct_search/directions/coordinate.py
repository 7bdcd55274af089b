"""The directions of coordinate search."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


def coordinate(context: Context, iteration: Iteration) -> Matrix:
    """±eⱼ."""
    steps = iteration.mesh.steps(np.eye(context.space.dimension))
    return np.concatenate([steps, -steps])
