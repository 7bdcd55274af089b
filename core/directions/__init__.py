"""Poll directions, by name."""

from __future__ import annotations

from typing import Protocol

from dfopt.core.arrays import Matrix
from dfopt.core.context import Context
from dfopt.core.iteration import Iteration
from dfopt.core.registry import load

DIRECTIONS = {
    "coordinate": "coordinate:coordinate",
    "ortho-2n": "orthogonal:maximal_basis",
    "ortho-n+1": "orthogonal:minimal_basis",
}


class Directions(Protocol):
    def __call__(self, context: Context, iteration: Iteration, /) -> Matrix:
        """A step from the center in each row: on the mesh, and within the frame."""


def make_directions(name: str) -> Directions:
    directions: Directions = load(__name__, DIRECTIONS[name])
    return directions
