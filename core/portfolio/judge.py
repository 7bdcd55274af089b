"""The one judge: what an evaluation adds to the user's answer."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dfopt.core.methods.protocol import Context, Record

#: As shares of the scale: a gain that is no reason to start a method again, and one that is worth a new descent.
NEGLIGIBLE_GAIN, POLISHING_GAIN = 1e-9, 1e-6


class Judge:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._records: deque[Record] = deque(maxlen=200)
        self._first_feasible: float | None = None
        self._first_values: list[float] = []
        self._first_spread = 0.0

    @property
    def scale(self) -> float:
        """What a change of the objective is measured against: the gain so far, or the objective if that is smaller.

        A start that is already good shows little gain, so the spread of the first values counts as one.
        """
        best = self._records[-1].f
        gained = max(0.0 if self._first_feasible is None else self._first_feasible - best, self._first_spread)
        return min(gained or math.inf, max(abs(best), 1e-9 * min(gained, 1)), 1e300) or 1.0

    def observe(self, record: Record) -> float:
        """Hear of an evaluation, and return how much it improves the run's best."""
        if record.failed:
            return 0.0
        best = self._context.best
        if len(self._first_values) < 2 * len(record.z) + 2 and np.abs(record.z - best.z).max() < 10:
            self._first_values.append(record.f)
            self._first_spread = float(np.median(np.abs(np.array(self._first_values) - self._first_values[0])))
        if record is not best:
            return 0.0
        if record.feasible and self._first_feasible is None:
            self._first_feasible = record.f
        self._records.append(record)
        return self.gain(self._records[-2], record) if len(self._records) > 1 else 0.0

    def gain(self, old: Record, new: Record) -> float:
        """From 0 to 1: the fall in the objective as a share of the scale, or in the violation as a share of itself."""
        if old.feasible:
            return min(max((old.f - new.f) / self.scale, 0.0), 1.0)
        before, after = (old.h_extreme, new.h_extreme) if old.h_extreme else (old.h, new.h)
        return 1 - math.sqrt(min(after / before, 1.0))

    def has_moved_since(self, record: Record | None, least: float = NEGLIGIBLE_GAIN) -> bool:
        return record is None or self.gain(record, self._records[-1]) > least

    @property
    def last_move(self) -> float:
        """How far the best point moved at its last improvement."""
        return float(np.linalg.norm(self._records[-1].z - self._records[-min(len(self._records), 2)].z))
