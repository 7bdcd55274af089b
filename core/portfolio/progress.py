"""How much an improvement matters."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.history import Record


class Trail:
    """The run's successive best records."""

    def __init__(self) -> None:
        self._records: deque[Record] = deque(maxlen=200)
        self._first_feasible: float | None = None
        self._first_values: list[float] = []

    def extend(self, record: Record) -> float:
        """Add a new best record. Returns its gain, as a share of the scale or of the violation."""
        previous = self._records[-1] if self._records else None
        self._records.append(record)
        if record.feasible and self._first_feasible is None:
            self._first_feasible = record.f
        if previous is None:
            return 0.0
        if previous.feasible:
            return min((previous.f - record.f) / self.scale, 1.0)
        before, after = (r.h_extreme if previous.h_extreme else r.h for r in (previous, record))
        return 1 - math.sqrt(after / before)

    def sample(self, record: Record) -> None:
        """Note the first values of the run: a start that is already good shows little gain to measure by."""
        if len(self._first_values) < 2 * len(record.z) + 2 and not record.failed:
            self._first_values.append(record.f)
            self._spread = float(np.median(np.abs(np.array(self._first_values) - self._first_values[0])))

    @property
    def scale(self) -> float:
        """What a change of the objective is measured against: the gain so far, or the objective if that is smaller."""
        best = self._records[-1].f
        gained = 0.0 if self._first_feasible is None else self._first_feasible - best
        gained = max(gained, self._spread)
        return min(gained or math.inf, max(abs(best), 1e-9 * gained)) or 1.0

    def recent_move(self, evaluations: int) -> Vector:
        """How the best point has moved over this many evaluations, up to its last improvement."""
        last = self._records[-1]
        earlier = next((r for r in reversed(self._records) if r.row <= last.row - evaluations), self._records[0])
        return last.z - earlier.z
