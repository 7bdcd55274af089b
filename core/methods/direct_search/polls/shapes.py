"""Where an intensified poll puts the steps that follow its first set."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.direct_search.meshes import Mesh


@dataclass(frozen=True)
class Further:
    """For `sets` further sets of steps, whose lengths lie between two shares of the frame size."""

    first: Matrix
    sets: int
    shortest: float
    longest: float
    mesh: Mesh
    #: Gives a new set of steps to the frame.
    draw: Callable[[], Matrix]
    rng: np.random.Generator


def multi(further: Further) -> Iterator[Matrix]:
    """A second poll around each point of the first, as if each had succeeded (algorithm 3.2)."""
    for number in range(further.sets):
        length = further.rng.uniform(further.shortest, further.longest)
        yield further.first[number % len(further.first)] + further.mesh.round(length * further.draw())


def onion(further: Further) -> Iterator[Matrix]:
    """Evenly spaced frames, down to the mesh size, as if the poll went on failing (algorithm 3.3)."""
    mesh = further.mesh
    innermost = np.maximum(further.shortest, mesh.mesh_size / mesh.frame_size)
    for layer in range(1, further.sets + 1):
        yield mesh.round((further.longest + (innermost - further.longest) * layer / further.sets) * further.draw())


def enriched(further: Further) -> Iterator[Matrix]:
    """Further bases, with a random length for each step (algorithm 3.4)."""
    for _ in range(further.sets):
        steps = further.draw()
        yield further.mesh.round(further.rng.uniform(further.shortest, further.longest, (len(steps), 1)) * steps)


#: Each poll's shape and default lengths. An intensified classic poll has further bases on its frame.
SHAPES: dict[str, tuple[Callable[[Further], Iterator[Matrix]], tuple[float, float]]] = {
    "classic": (enriched, (1, 1)),
    "multi": (multi, (1, 1)),
    "onion": (onion, (0, 1)),
    "enriched": (enriched, (0, 1)),
}
