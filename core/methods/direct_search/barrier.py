"""The progressive barrier of Audet and Dennis (2009), behind an extreme barrier."""

from __future__ import annotations

import math
from enum import IntEnum

from dfopt.core.evidence.history import Record

MAX_FILTER = 100


class Progress(IntEnum):
    NONE = 0
    IMPROVING = 1  # less violation, at the price of the objective
    DOMINATING = 2


class Barrier:
    """Keeps the best feasible point, the best infeasible one, and the threshold on its violation.

    Every point of an iteration is judged against the incumbents that it began with, so their order does not matter.
    Until some point satisfies the extreme-barrier constraints, the run is in a first phase that
    minimizes their violation, and `infeasible` is the point nearest to doing so.
    """

    def __init__(self, is_thrifty: bool = False) -> None:
        """If thrifty, an infeasible point that is no better than the feasible incumbent is no progress."""
        self._is_thrifty = is_thrifty
        self.feasible: Record | None = None
        self.infeasible: Record | None = None
        self.threshold = math.inf
        self._filter: list[Record] = []  # undominated infeasible points, by rising violation
        self._to_beat = math.inf  # the feasible incumbent's objective when the iteration began

    @property
    def in_first_phase(self) -> bool:
        return self.feasible is None and not self._filter

    def centers(self) -> list[Record]:
        """The poll centers, primary first. The infeasible one leads only if its objective is clearly better."""
        if self.feasible is None or self.infeasible is None:
            return [center for center in (self.feasible, self.infeasible) if center is not None] or self._filter[-1:]
        if self.infeasible.f < self.feasible.f - 0.1 * abs(self.feasible.f):
            return [self.infeasible, self.feasible]
        return [self.feasible, self.infeasible]

    def admit(self, record: Record, decrease: float = 0.0) -> Progress:
        """Take in an evaluation. To replace an incumbent, it must beat it by more than `decrease`."""
        if record.failed:
            return Progress.NONE
        if record.h_extreme > 0:
            if self.in_first_phase and (self.infeasible is None or record.rank < self.infeasible.rank):
                self.infeasible = record
                return Progress.DOMINATING
            return Progress.NONE
        if self.in_first_phase:
            self.infeasible = None
        if record.h > 0:
            return self._admit_infeasible(record, decrease)
        if record.f >= self._to_beat - decrease:
            return Progress.NONE
        if self.feasible is None or record.f < self.feasible.f:
            self.feasible = record
        return Progress.DOMINATING

    def end_iteration(self, progress: Progress) -> None:
        """Lower the threshold, and choose the next infeasible incumbent under it."""
        self._to_beat = math.inf if self.feasible is None else self.feasible.f
        if not self._filter:
            return
        level = self.threshold if self.infeasible is None else self.infeasible.h
        if progress is Progress.IMPROVING:
            level = max((point.h for point in self._filter if point.h < level), default=level)
        self.threshold = level
        self._filter = [point for point in self._filter if point.h <= level]
        while len(self._filter) > MAX_FILTER:
            del self._filter[MAX_FILTER // 2]
        self.infeasible = self._filter[-1]

    def _admit_infeasible(self, record: Record, decrease: float) -> Progress:
        incumbent = self.infeasible
        if incumbent is not None and (record.h > incumbent.h or _gain(incumbent, record) <= decrease):
            return Progress.NONE
        if not any(point.h <= record.h and point.f <= record.f for point in self._filter):
            kept = [point for point in self._filter if point.h < record.h or point.f < record.f]
            self._filter = sorted([*kept, record], key=lambda point: point.h)
        if incumbent is None:
            return Progress.DOMINATING if self._to_beat == math.inf else Progress.NONE
        if self._is_thrifty and record.f >= self._to_beat:
            return Progress.NONE
        return Progress.DOMINATING if record.f <= incumbent.f else Progress.IMPROVING


def _gain(incumbent: Record, record: Record) -> float:
    return max(incumbent.f - record.f, math.sqrt(incumbent.h) - math.sqrt(record.h))
