"""Poll directions, by name."""

from __future__ import annotations

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.directions.conforming import conforming_steps
from dfopt.core.methods.direct_search.directions.fixed import coordinate, given_directions
from dfopt.core.methods.direct_search.directions.orthogonal import maximal_basis, minimal_basis
from dfopt.core.methods.direct_search.directions.random import random_directions
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context

DIRECTIONS = {
    "coordinate": coordinate,
    "ortho-2n": maximal_basis,
    "ortho-n+1": minimal_basis,
    "random": random_directions,
    "spanning-set": given_directions,
}


def poll_steps(name: str, context: Context, iteration: Iteration) -> Matrix:
    """A step from the center in each row, within the frame. Only random and conforming steps leave the mesh."""
    steps = DIRECTIONS[name](context, iteration)
    if name == "random":  # these are drawn within the tangent cone
        return steps
    return conforming_steps(context.space, iteration.center.z, iteration.mesh.frame_size, steps)
