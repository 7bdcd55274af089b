"""The feasible points that no other beats in every objective."""

from __future__ import annotations

import bisect
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Rows, Vector
from dfopt.core.evidence.penalties import is_typed_for_failure

T = TypeVar("T")
#: The hypervolume's reference point, where the front's best values are 0 and its worst are 1.
REFERENCE = 1.1
#: A round objective from here up, such as 1e20, stands for one that was not computed.
LEAST_PENALTY = 1e10
#: An objective's range is at least this share of what it has been, so that rounding errors are no trade-off.
LEAST_RANGE = 1e-6
#: A point that gains less than this for each unit that it loses in another objective does not widen the ranges.
LEAST_TRADE, MAX_OUTLIERS = 0.01, 10


class Frame(NamedTuple):
    """Takes objectives in any units to 0 at a front's best value, and 1 at its worst."""

    ideal: Vector
    ranges: Vector

    def __call__(self, points: Matrix) -> Matrix:
        return (points - self.ideal) / self.ranges


def is_penalty(objective: float) -> bool:
    return objective >= LEAST_PENALTY and is_typed_for_failure(objective)


def nondominated(points: Matrix) -> Mask:
    """Of equal points, the first."""
    import moocore  # slow to import, and most runs have one objective

    return np.asarray(moocore.is_nondominated(points))


class Front(Generic[T]):
    """Objectives are all minimized. Each point has a member, which says whose it is."""

    def __init__(self, objectives: int) -> None:
        self.points: Matrix = np.empty((0, objectives))
        self.members: list[T] = []
        #: The points before the latest gain.
        self.earlier = self.points
        #: Every point that was ever on it, and when each came.
        self._arrivals = Rows(objectives)
        self.times: list[int] = []
        self._orders: list[int] = []
        self._frame: Frame | None = None

    def __len__(self) -> int:
        return len(self.members)

    def add(self, point: Vector, member: T, time: int, order: int | None = None) -> bool:
        """Whether the front has gained. Of members with equal points, that of least `order` stays."""
        order = time if order is None else order
        if any(map(is_penalty, point.tolist())):
            return False
        if (self.points <= point).all(axis=1).any():
            for twin in np.flatnonzero((self.points == point).all(axis=1)).tolist():
                if order < self._orders[twin]:
                    self.members[twin], self._orders[twin] = member, order
            return False
        # The members do not beat each other, so only the new point need be compared.
        is_beaten = (point <= self.points).all(axis=1)
        self.members.append(member)
        self._orders.append(order)
        for beaten in np.flatnonzero(is_beaten).tolist()[::-1]:
            del self.members[beaten], self._orders[beaten]
        self.earlier, self._frame = self.points, None
        self.points = np.vstack([self.points[~is_beaten], point])
        self._arrivals.append(point)
        self.times.append(time)
        return True

    @property
    def frame(self) -> Frame:
        if self._frame is None:
            ideal, seen = self.points.min(axis=0), self._arrivals.array
            ranges = np.maximum(_proper_ranges(self.points - ideal), LEAST_RANGE * (np.median(seen, axis=0) - ideal))
            self._frame = Frame(ideal, np.where(ranges > 0, ranges, np.maximum(LEAST_RANGE * np.abs(ideal), 1e-100)))
        return self._frame

    @property
    def order(self) -> list[int]:
        """The positions, by the first objective and then by the next."""
        return list(np.lexsort(self.points.T[::-1]).tolist())

    @property
    def balanced(self) -> T:
        """The member whose worst objective, as a share of its range along the front, is least."""
        shares = self.frame(self.points)
        return self.members[int(np.lexsort((*self.points.T, shares.sum(axis=1), shares.max(axis=1)))[0])]

    @property
    def ends(self) -> list[T]:
        """For each objective, the member that is best in it."""
        total = self.frame(self.points).sum(axis=1)
        return [self.members[np.lexsort((total, column))[0]] for column in self.points.T]

    def shares_at(self, times: list[int]) -> list[float]:
        """The hypervolume as it was at each of these times, as a share of the present one."""
        if not self.members:
            return [0.0] * len(times)
        arrivals = self.frame(self._arrivals.array)
        counts = [bisect.bisect_right(self.times, time) for time in times]
        volumes = {count: hypervolume(arrivals[:count]) for count in {*counts, len(arrivals)}}
        return [min(volumes[count] / volumes[len(arrivals)], 1.0) for count in counts]


def _proper_ranges(points: Matrix) -> Vector:
    """A point that is far worse in one objective, for next to nothing in the others, would dwarf the true trade-off."""
    for _ in range(min(MAX_OUTLIERS, len(points) - 2)):
        second, first = np.partition(points, -2, axis=0)[-2:]
        shares = points / np.where(first > 0, first, 1)
        for objective in np.argsort(second / np.where(first > 0, first, 1)).tolist():
            gains = shares - shares[worst := shares[:, objective].argmax()]
            if ((gains.max(axis=1) < -LEAST_TRADE * gains[:, objective]) & (gains[:, objective] < -0.2)).any():
                points = np.delete(points, worst, axis=0)
                break
        else:
            break
    return np.asarray(points.max(axis=0))


def hypervolume(points: Matrix) -> float:
    """Of points in a front's frame."""
    import moocore

    points = points[(points < REFERENCE).all(axis=1)]
    return float(moocore.hypervolume(points, ref=np.full(points.shape[1], REFERENCE))) if len(points) else 0.0
