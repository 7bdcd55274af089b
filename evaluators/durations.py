"""Learns from a run how long an evaluation takes, and packs points into blocks that end together."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from dfopt.core.arrays import Matrix, Vector

REMEMBERED = 256
NEIGHBOURS = 4


class Durations:
    """Predicts a point's time from the nearest of the latest evaluations, weighting their logarithms by closeness."""

    def __init__(self, dimension: int) -> None:
        self._points = np.empty((REMEMBERED, dimension))
        self._logarithms = np.empty(REMEMBERED)
        self._count = 0

    def learn(self, point: Vector, seconds: float) -> None:
        if seconds > 0:
            self._points[self._count % REMEMBERED] = point
            self._logarithms[self._count % REMEMBERED] = math.log(seconds)
            self._count += 1

    def predict(self, points: Matrix) -> Vector:
        """Seconds for each point; all equal until something has been learnt."""
        known = min(self._count, REMEMBERED)
        if not known:
            return np.ones(len(points))
        # Centring keeps the expanded square accurate once the points have drawn close together.
        new, old = points - points[0], self._points[:known] - points[0]
        squares = np.square(new).sum(axis=1)[:, None] + np.square(old).sum(axis=1) - 2 * new @ old.T
        nearest = np.argsort(squares, axis=1)[:, :NEIGHBOURS]
        squares = np.take_along_axis(squares, nearest, axis=1).clip(1e-100, None)
        weights = squares[:, :1] / squares
        seconds: Vector = np.exp((weights * self._logarithms[nearest]).sum(axis=1) / weights.sum(axis=1))
        return seconds


def pack(seconds: Sequence[float], blocks: int, block_size: int) -> list[list[int]]:
    """Share out positions so that the longest block is short (Graham's longest-processing-time rule).

    The longest block comes first, to be started first. Within a block, positions keep their order.
    """
    members: list[list[int]] = [[] for _ in range(blocks)]
    with_room = [(0.0, block) for block in range(blocks)]
    for position in sorted(range(len(seconds)), key=lambda position: -seconds[position]):
        load, block = heapq.heappop(with_room)
        members[block].append(position)
        if len(members[block]) < block_size:
            heapq.heappush(with_room, (load + seconds[position], block))
    return sorted(map(sorted, members), key=lambda block: -sum(seconds[position] for position in block))
