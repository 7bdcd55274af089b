"""What searches, polls and orderings see of a direct search."""

from __future__ import annotations

from dataclasses import dataclass

from dfopt.core.arrays import Vector
from dfopt.core.evidence.history import Record
from dfopt.core.methods.direct_search.barrier import Barrier
from dfopt.core.methods.direct_search.meshes import Mesh


@dataclass(frozen=True)
class Iteration:
    number: int
    #: The primary poll center.
    center: Record
    mesh: Mesh
    barrier: Barrier
    #: The step of the latest success, if there has been one.
    last_success: Vector | None
    #: Failed iterations since then.
    failures: int
    #: The points that a search should offer at once; 0 leaves it to the search.
    search_size: int = 0
