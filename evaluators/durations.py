"""Learns from a run how long an evaluation takes, and packs points into blocks that end together."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence

import numpy as np

from dfopt.core.arrays import Matrix, Vector

REMEMBERED = 256
#: The fewest evaluations around a batch from which the variables that matter are judged.
LOCAL = 48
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
        middle = points.mean(axis=0)
        distances = np.linalg.norm(self._points[:known] - middle, axis=1)
        reach = 1.5 * np.linalg.norm(points - middle, axis=1).max()
        local = np.argsort(distances)[: max(LOCAL, int((distances <= reach).sum()))]
        old, logarithms = self._points[local] - middle, self._logarithms[local]
        scale = _relevance(old, logarithms)
        new, old = (points - middle) * scale, old * scale
        squares = np.square(new).sum(axis=1)[:, None] + np.square(old).sum(axis=1) - 2 * new @ old.T
        nearest = np.argsort(squares, axis=1)[:, :NEIGHBOURS]
        squares = np.take_along_axis(squares, nearest, axis=1).clip(1e-100, None)
        weights = squares[:, :1] / squares
        seconds: Vector = np.exp((weights * logarithms[nearest]).sum(axis=1) / weights.sum(axis=1))
        return seconds


def _relevance(points: Matrix, values: Vector) -> Vector:
    """A weight for each variable in a distance. Time mostly depends on a few, such as the size of a grid."""
    points, values = points - points.mean(axis=0), values - values.mean()
    spread = np.linalg.norm(points, axis=0).clip(1e-100, None)
    correlation = values @ points / spread / max(float(np.linalg.norm(values)), 1e-100)
    weights: Vector = (correlation**2 + 0.01) / np.where(spread > 1e-100, spread, np.inf)
    return weights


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
