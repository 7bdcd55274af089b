"""Where the models of a front look: everywhere, or around one design, as in MORBO (Daulton and others, 2022)."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Indices, Mask, Matrix, Vector
from dfopt.core.methods.protocol import Context, Record
from dfopt.core.models.metric import coordinates
from dfopt.core.space import Space

#: The designs among which a center is chosen.
SAMPLED = 100
#: The points in a local model, and in a wide one: so many, and so many more for each variable; and the most.
LOCAL_POINTS, WIDE_POINTS, MAX_POINTS = (20, 4), (60, 4), 140
#: How far the models look where no bound is near; and how far apart two choices are, as a share of the ranges.
UNBOUNDED_REACH, CHOICE_DISTANCE = 5.0, 0.3
#: The share of regions that lie around an end of the front.
END_SHARE = 0.15


class Region(NamedTuple):
    space: Space
    center: Record
    #: The rows that the models hold, and the box in which they are trusted.
    rows: Indices
    lower: Vector
    upper: Vector
    #: The models' unit of length along each variable.
    unit: Vector

    @classmethod
    def wide(cls, context: Context, center: Record) -> Region:
        space, history, members = context.space, context.history, context.design_rows
        extent = np.abs(space.fold(history.z[members] - center.z)).max()
        lower, upper = space.box(center.z, max(UNBOUNDED_REACH, 2 * extent))
        return cls(
            space, center, np.union1d(history.working_set(), members), lower, upper, np.maximum(upper - lower, 1e-9)
        )

    def coordinates(self, points: Matrix) -> Matrix:
        return coordinates(self.space, points, self.center.z, self.unit)

    def allowed(self, points: Matrix) -> Matrix:
        return self.space.snap_all(points.clip(self.lower, self.upper))


class Regions:
    def __init__(self, context: Context, is_wide: bool) -> None:
        self._context = context
        self._is_wide = is_wide
        base, each = WIDE_POINTS if is_wide else LOCAL_POINTS
        self._size = min(base + each * context.space.dimension, MAX_POINTS)
        self._visits: Counter[int] = Counter()

    def next(self) -> Region:
        history, members = self._context.history, self._context.design_rows
        space, center, rows, lower, upper, span = wide = Region.wide(self._context, history[self._center()])
        if len(rows) <= self._size:
            return wide
        offsets = space.fold(history.z[rows] - center.z) / span
        offsets = np.where(space.categorical, CHOICE_DISTANCE * (offsets != 0), offsets)
        if self._is_wide:
            return wide._replace(rows=rows[self._far_apart(offsets, np.isin(rows, members))])
        nearest = np.argsort(np.square(offsets).sum(axis=1), kind="stable")[: self._size]
        reach = span * max(np.abs(offsets[nearest]).max(), 1e-9)
        room = np.where(space.categorical, np.inf, np.maximum(reach, space.granularity(center.z)))
        lower, upper = np.maximum(lower, center.z - room), np.minimum(upper, center.z + room)
        return Region(space, center, rows[nearest], lower, upper, np.minimum(2 * reach, span))

    def _center(self) -> int:
        """A design at an end of the front, or beside a wide gap in it that has not been tried too often."""
        front, rng = self._context.history.front, self._context.rng
        if not front:
            return self._context.best.row
        if len(front) < 3 or rng.random() < END_SHARE:
            return int(rng.choice(front.ends))
        shares, some = front.frame(front.points), rng.choice(len(front), min(len(front), SAMPLED), replace=False)
        neighbours = min(shares.shape[1] + 1, len(front) - 1)
        gaps = np.partition(cdist(shares[some], shares), neighbours, axis=1)[:, neighbours]
        visits = np.array([self._visits[front.members[at]] for at in some.tolist()])
        row = front.members[int(some[np.argmax(gaps * rng.uniform(0.5, 1, len(some)) / (1 + visits))])]
        self._visits[row] += 1
        return row

    def _far_apart(self, offsets: Matrix, is_on_front: Mask) -> Indices:
        """Each next point is the farthest from those before it. Designs of the front count as further."""
        rng = self._context.rng
        some = np.sort(rng.permutation(len(offsets))[: 5 * self._size])
        distances = cdist(offsets[some], offsets[some])
        weights = np.where(is_on_front[some], 5.0, 1.0) * rng.uniform(0.7, 1, len(some))
        chosen = [int(np.abs(offsets[some]).sum(axis=1).argmin())]
        gaps = distances[chosen[0]]
        while len(chosen) < self._size:
            chosen.append(int(np.argmax(gaps * weights)))
            gaps = np.minimum(gaps, distances[chosen[-1]])
        return np.asarray(some[np.unique(chosen)])
