"""Where an intensified poll puts the steps that follow its first set, which is always the classic one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.meshes import Mesh


@dataclass(frozen=True)
class Request:
    """For `sets` further sets of steps, whose lengths lie between two shares of the frame size."""

    first: Matrix
    sets: int
    shortest: float
    longest: float
    mesh: Mesh
    #: Gives a new set of steps to the frame.
    draw: Callable[[], Matrix]
    rng: np.random.Generator


def multi(request: Request) -> Iterator[Matrix]:
    """A second poll around each point of the first, as if each had succeeded (algorithm 3.2)."""
    for number in range(request.sets):
        length = request.rng.uniform(request.shortest, request.longest)
        yield request.first[number % len(request.first)] + request.mesh.round(length * request.draw())


def onion(request: Request) -> Iterator[Matrix]:
    """Evenly spaced frames, down to the mesh size, as if the poll went on failing (algorithm 3.3)."""
    mesh = request.mesh
    innermost = np.maximum(request.shortest, mesh.mesh_size / mesh.frame_size)
    for layer in range(1, request.sets + 1):
        yield mesh.round((request.longest + (innermost - request.longest) * layer / request.sets) * request.draw())


def enriched(request: Request) -> Iterator[Matrix]:
    """Further bases, with a random length for each step (algorithm 3.4)."""
    for _ in range(request.sets):
        steps = request.draw()
        yield request.mesh.round(request.rng.uniform(request.shortest, request.longest, (len(steps), 1)) * steps)


#: Each poll's shape and default lengths. An intensified classic poll has further bases on its frame.
SHAPES: dict[str, tuple[Callable[[Request], Iterator[Matrix]], tuple[float, float]]] = {
    "classic": (enriched, (1, 1)),
    "multi": (multi, (1, 1)),
    "onion": (onion, (0, 1)),
    "enriched": (enriched, (0, 1)),
}
