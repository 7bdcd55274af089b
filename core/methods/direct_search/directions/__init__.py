"""Poll directions, by name."""

from __future__ import annotations

from typing import Protocol

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.directions.conforming import conforming_steps
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context
from dfopt.core.registry import load

DIRECTIONS = {
    "coordinate": "coordinate:coordinate",
    "ortho-2n": "orthogonal:maximal_basis",
    "ortho-n+1": "orthogonal:minimal_basis",
    "random": "random:random_directions",
    "spanning-set": "given:given_directions",
}


class Directions(Protocol):
    def __call__(self, context: Context, iteration: Iteration, /) -> Matrix:
        """A step from the center in each row, within the frame. Only random and conforming steps leave the mesh."""


def make_directions(name: str) -> Directions:
    directions: Directions = load(__name__, DIRECTIONS[name])
    if name == "random":  # these are drawn within the tangent cone
        return directions

    def conforming(context: Context, iteration: Iteration) -> Matrix:
        steps = directions(context, iteration)
        return conforming_steps(context.space, iteration.center.z, iteration.mesh.frame_size, steps)

    return conforming
