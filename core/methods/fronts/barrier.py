"""The progressive barrier for several objectives, of Bigeon, Le Digabel and Salomon (2024)."""

from __future__ import annotations

import math

import numpy as np

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.evidence.front import nondominated
from dfopt.core.evidence.history import History, Record

MAX_FILTER = 200


class FrontBarrier:
    """Keeps the infeasible points that nothing beats in every objective and in violation, under a threshold."""

    def __init__(self, history: History) -> None:
        self._history = history
        self.threshold = math.inf
        self._filter: Indices = np.empty(0, dtype=np.intp)

    def admit(self, record: Record) -> None:
        if not record.h_extreme and 0 < record.h <= self.threshold:
            rows = np.append(self._filter, record.row)
            rows = rows[nondominated(self._with_violation(rows))]
            self._filter = rows[np.argsort(self._history.h[rows], kind="stable")][:MAX_FILTER]

    def center(self) -> Record | None:
        """The incumbent that would move the front furthest, or else that is nearest to it."""
        history, front, rows = self._history, self._history.front, self._incumbents()
        if not len(rows):
            return None
        if not front:
            return history[rows[-1]]
        frame = front.frame
        gaps = frame(front.points) - frame(history.objectives[rows])[:, None]
        ahead, behind = (np.maximum(side, 0).sum(axis=2).min(axis=1) for side in (gaps, -gaps))
        return history[rows[np.lexsort((behind, -ahead))[0]]]

    def lower_threshold(self, center: Record, is_improving: bool) -> None:
        """To below the center if a point with less violation was found; else to below the worst incumbent."""
        h = self._history.h[self._filter]
        if is_improving:
            level = h[h < center.h].max(initial=0) or center.h
        else:
            level = h[h < self._history.h[self._incumbents()].max(initial=0)].max(initial=center.h)
        self.threshold = min(self.threshold, float(level))
        self._filter = self._filter[h <= self.threshold]

    def _incumbents(self) -> Indices:
        rows = self._filter
        return rows[nondominated(self._history.objectives[rows])] if len(rows) else rows

    def _with_violation(self, rows: Indices) -> Matrix:
        return np.column_stack([self._history.objectives[rows], self._history.h[rows]])


def dominates(one: Record, other: Record) -> bool:
    """Between two feasible points, or two infeasible ones."""
    if one.h_extreme or other.h_extreme or one.feasible != other.feasible:
        return False
    ours, theirs = np.append(one.objectives, one.h), np.append(other.objectives, other.h)
    return bool((ours <= theirs).all() and (ours < theirs).any())
