"""Steps for workers that a poll alone would not keep busy."""

from __future__ import annotations

from collections import deque

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.meshes import Mesh
from dfopt.core.methods.protocol import Context

#: Pattern moves: how many moves of the center to look back over, and what share of that way to go again.
PATTERNS = ((16, 0.5), (8, 0.5), (4, 1.0), (2, 1.0))
#: The lengths of scattered steps, as powers of two of the frame size.
SHORTEST, LONGEST = -4, 2


class SpareSteps:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._incumbents: deque[Vector] = deque(maxlen=PATTERNS[0][0])
        self._promising: deque[Vector] = deque()

    def moved_to(self, center: Vector) -> None:
        """Several moves together point along a valley better than any one does (Hooke and Jeeves, 1961)."""
        for back, share in PATTERNS:
            if len(self._incumbents) >= back:
                self.worked(share * (center - self._incumbents[-back]))
        self._incumbents.append(center)

    def worked(self, step: Vector) -> None:
        """A step that improved on its own center may do so again from the present one."""
        self._promising.append(step)
        if len(self._promising) > max(self._context.width // 4, 1):
            self._promising.popleft()

    def promising(self) -> Vector | None:
        """The latest step that is worth repeating, once."""
        return self._promising.pop() if self._promising else None

    def scattered(self, mesh: Mesh) -> Vector:
        """A random step, from well inside the frame to beyond it."""
        rng = self._context.rng
        direction = rng.standard_normal(len(mesh.index))
        step: Vector = 2 ** rng.uniform(SHORTEST, LONGEST) * mesh.frame_size * direction / np.abs(direction).max()
        return step
