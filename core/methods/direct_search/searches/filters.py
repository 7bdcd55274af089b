"""The six rules of Talgorn, Alarie and Kokkolaras that choose a block from the points predicted by a surrogate.

They are as in section 2.6 of Lameynardie (2020).
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.models.local import by_promise

SAME_POINT = 1e-6


class Candidates:
    """Predicted points, with distances in frames. Each filter returns the position of a point, or None."""

    def __init__(self, points: Matrix, f: Vector, c: Matrix, known: Matrix) -> None:
        self._order = by_promise(f, c)
        self._order = self._order[np.isfinite(f[self._order])]
        self._points, self._f = points[self._order], f[self._order]
        self._worst_constraint = c[self._order].max(axis=1, initial=-np.inf)
        #: From each point to the nearest that is evaluated or chosen.
        self._gap = cdist(self._points, known).min(axis=1, initial=np.inf)
        self._least_gap = self._margin = 0.0

    def choose(self, name: str) -> int | None:
        """Apply a filter. The point that it returns counts as evaluated from then on."""
        position: int | None = getattr(self, f"_{name}")()
        if position is None:
            return None
        self._gap = np.minimum(self._gap, np.linalg.norm(self._points - self._points[position], axis=1))
        return int(self._order[position])

    def _best(self) -> int | None:
        return self._highest(np.zeros(len(self._f)))

    def _distant(self) -> int | None:
        return self._highest(self._gap)

    def _spaced(self) -> int | None:
        """The best point; and from then on, the best that is a frame from every other."""
        least, self._least_gap = self._least_gap, 1.0
        return self._highest(np.zeros(len(self._f)), self._gap >= least)

    def _feasible(self) -> int | None:
        """The best point that satisfies the constraints by twice the margin of the one before."""
        worst = self._worst_constraint
        position = self._highest(-self._f, np.isfinite(worst) & (worst < 0) & (worst <= self._margin))
        if position is not None:
            self._margin = 2 * worst[position]
        return position

    def _isolated(self) -> int | None:
        """The bottom of the widest valley: it has the most points nearer than any better one."""
        return self._highest(self._isolation)

    def _populated(self) -> int | None:
        """Where the surrogate was searched most and the blackbox least."""
        return self._highest((self._between < self._gap[:, None]).sum(axis=1).astype(float))

    @cached_property
    def _between(self) -> Matrix:
        return cdist(self._points, self._points)

    @cached_property
    def _isolation(self) -> Vector:
        to_better = self._between.min(axis=1, where=np.tri(len(self._f), k=-1, dtype=bool), initial=np.inf)
        counts: Vector = (self._between < to_better[:, None]).sum(axis=1).astype(float)
        return counts

    def _highest(self, scores: Vector, allowed: Mask | bool = True) -> int | None:
        """Among equals, the most promising."""
        positions = np.flatnonzero((self._gap > SAME_POINT) & allowed)
        return int(positions[scores[positions].argmax()]) if len(positions) else None
