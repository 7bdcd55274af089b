"""The region that a front does not dominate, as disjoint boxes.

Each box has one of the front's local upper bounds as its corner (Lacour, Klamroth and Fonseca, 2017).
"""

from __future__ import annotations

import copy
from typing import Self

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.evidence.front import Front
from dfopt.core.evidence.history import History

#: The scale of a logistic distribution whose standard deviation is 1.
LOGISTIC = 3**0.5 / np.pi


class Cells:
    def __init__(self, objectives: int) -> None:
        #: For each bound and each objective, the point that holds the bound in that objective.
        self._defining = np.where(np.eye(objectives, dtype=bool), np.inf, -np.inf)[None]
        self.lower: Matrix = np.full((1, objectives), -np.inf)
        self.upper: Matrix = np.full((1, objectives), np.inf)

    def with_point(self, point: Vector) -> Self:
        is_cut = np.logical_and.reduce([value < side for value, side in zip(point, self.upper.T, strict=True)])
        cut, count = self._defining[is_cut], len(point)
        others = cut.max(axis=1, where=~np.eye(count, dtype=bool), initial=-np.inf)
        bounds, objectives = np.nonzero(point >= others)
        new = cut[bounds]
        new[np.arange(len(new)), objectives] = point
        lower = new.max(axis=1, where=~np.tri(count, dtype=bool), initial=-np.inf)
        pairs = (self._defining, new), (self.lower, lower), (self.upper, np.diagonal(new, axis1=1, axis2=2))
        cells, kept = copy.copy(self), np.flatnonzero(~is_cut)
        cells._defining, cells.lower, cells.upper = (_joined(old, kept, more) for old, more in pairs)
        return cells


def _joined(old: Matrix, kept: Indices, more: Matrix) -> Matrix:
    """Some old rows and then more, in one pass: a front of four objectives has megabytes of boxes."""
    rows = np.empty((len(kept) + len(more), *old.shape[1:]))
    old.take(kept, axis=0, out=rows[: len(kept)], mode="clip")  # the default mode would copy them twice
    rows[len(kept) :] = more
    return rows


class FrontCells:
    """Those of a history's front, brought up to date when they are asked for."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._front: Front[int] | None = None

    def __call__(self) -> Cells:
        if (front := self._history.front) is not self._front:  # under noise, each belief brings a new one
            self._front, self._cells, self._last_row = front, Cells(front.points.shape[1]), -1
        for row, point in zip(front.members, front.points, strict=True):
            if row > self._last_row:
                self._cells, self._last_row = self._cells.with_point(point), row
        return self._cells


class Improvement:
    """The hypervolume that a point adds within some boxes. It is expected, where its objectives are uncertain."""

    def __init__(self, lower: Matrix, upper: Matrix) -> None:
        # Boxes share most of their sides, and each side is worked out once.
        sides = np.vstack([lower, upper]).T
        self._sides = [np.unique(column, return_inverse=True) for column in sides]
        self._count = len(lower)

    def __call__(self, means: Matrix, deviations: Matrix) -> Vector:
        """Errors are taken to be logistic, whose tails forgive a model that is too sure of itself."""
        volumes = np.ones((self._count, len(means)))
        for (sides, places), mean, scale in zip(self._sides, means.T, deviations.T * LOGISTIC + 1e-12, strict=True):
            gaps = (sides[:, None] - mean) / scale
            room = scale * (np.maximum(gaps, 0) + np.log1p(np.exp(-np.minimum(np.abs(gaps), 150))))
            volumes *= room[places[self._count :]] - room[places[: self._count]]
        return np.asarray(np.maximum(volumes.sum(axis=0), 0))
