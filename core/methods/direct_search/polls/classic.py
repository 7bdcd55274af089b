"""The classic poll: one set of directions around the primary center, and two around the secondary."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


def classic_poll(context: Context, iteration: Iteration, steps: Matrix) -> Matrix:
    """The center plus each step, in their order; then the points that constraints and discrete variables add."""
    space, center = context.space, iteration.center
    parts = [center.z + steps]
    for secondary in iteration.barrier.centers()[1:] if len(steps) else []:
        step = steps[context.rng.integers(len(steps))]
        parts.append(secondary.z + np.array([step, -step]))
    # Once its frame is below its step, a discrete variable no longer moves with the others, so it is polled alone.
    alone = space.categorical | (iteration.mesh.frame_size <= space.granularity(center.z))
    parts += [space.neighbours(center.z, variable) for variable in np.flatnonzero(alone).tolist()]
    return np.concatenate(parts)
