"""The points that give a trust region its first gradient."""

from __future__ import annotations

from collections import deque

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.methods.trust_region.steps import ORIGIN


class Stencil:
    """A step along each of the axes, which are columns, and for the first region of a run the opposite steps too."""

    def __init__(self, context: Context, center: Vector, axes: Matrix, is_first: bool) -> None:
        self._context = context
        self._points: deque[Vector] = deque()
        self._keys: list[bytes] = []
        space = context.space
        for sign in (1, -1) if is_first and context.is_two_sided(axes.shape[1]) else (1,):
            for axis in sign * axes.T:
                ahead, behind = (np.clip(center + way, space.lower, space.upper) for way in (axis, -axis))
                has_room = np.linalg.norm(ahead - center) >= np.linalg.norm(behind - center) / 2
                self._points.append(ahead if has_room else behind)

    def propose(self) -> Proposal | None:
        while self._points:
            if proposal := self._context.locate(self._points.popleft(), ORIGIN):
                self._keys.append(proposal.key)
                if self._context.is_new(proposal):
                    return proposal
        return None

    @property
    def is_mostly_known(self) -> bool:
        """Whether so few of the proposed points are pending that they need not hold up the first step."""
        return sum(key in self._context.pending for key in self._keys) <= len(self._keys) // 4

    @property
    def records(self) -> list[Record]:
        return list(filter(None, map(self._context.history.find, self._keys)))
