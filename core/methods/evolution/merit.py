"""How an evolution strategy compares points under constraints (Diouane, 2014, chapter 5)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import HUGE, Indices, Mask
from dfopt.core.evidence.history import Record

#: A violation above this many times the forcing term is far from feasible.
FAR = 100.0
PENALTY_GROWTH = 2.0


class Score(NamedTuple):
    extreme: float
    violation: float
    merit: float


class Merit:
    """`eb` constraints are an extreme barrier. The others enter the merit function f + g, g = Σ δⱼ max(cⱼ, 0).

    When a step lowers g but raises the merit, a restoration phase begins, and selects by g alone.
    The thesis fixes one δ. Here each δⱼ starts from the outputs' spreads, and all grow while they are too small.
    """

    def __init__(self, extreme: Mask) -> None:
        self._extreme = extreme
        self._penalties = np.zeros(len(extreme))
        self.restoring = False

    def score(self, record: Record | None) -> Score:
        if record is None or record.failed:
            return Score(math.inf, math.inf, math.inf)
        if record.feasible:
            return Score(0.0, 0.0, record.f)
        excess = record.c.clip(0, HUGE)
        violation = float(self._penalties @ excess)
        return Score(float(excess[self._extreme].sum()), violation, record.f + violation)

    def order(self, records: Sequence[Record | None]) -> Indices:
        extreme, violation, merit = np.array([self.score(record) for record in records]).T
        return np.lexsort((merit, violation, extreme) if self.restoring else (merit, extreme))

    def calibrate(self, records: Sequence[Record | None]) -> None:
        """Set the penalties from a generation."""
        sound = [record for record in records if record is not None and not record.failed]
        if self._extreme.all() or len(sound) < 2:
            return
        f, c = np.array([r.f for r in sound]).clip(-HUGE, HUGE), np.array([r.c for r in sound]).clip(-HUGE, HUGE)
        spread = np.where(c.std(axis=0) > 0, c.std(axis=0), np.maximum(np.abs(c[0]), 1 / HUGE))
        balanced = (f.std() or 1.0) / spread
        penalties = np.where(self._penalties > 0, self._penalties, balanced * (c > 0).any(axis=0))
        penalties[self._extreme] = 0
        # All offspring break some constraint, and the merit does not lean towards mending it. The penalties grow
        # together, as two that grew in turn would only push the mean to and fro between their constraints.
        parents = c[np.argsort(f + c.clip(min=0) @ penalties)[: len(c) // 2]]
        violations = (c.clip(min=0) @ penalties).mean(), (parents.clip(min=0) @ penalties).mean()
        too_weak = (c > 0).all(axis=0).any() and violations[1] >= violations[0]
        self._penalties = np.minimum(penalties * (PENALTY_GROWTH if too_weak else 1), HUGE)

    def improves(self, trial: Record | None, reference: Record, forcing: float) -> bool:
        """Whether the trial lowers the merit by the forcing term; or, before that, the extreme violation."""
        new, old = self.score(trial), self.score(reference)
        if new.extreme or old.extreme:
            return new.extreme <= max(old.extreme - forcing, 0) and new.extreme < old.extreme
        return new.merit < old.merit - forcing

    def accepts(self, trial: Record | None, reference: Record, forcing: float) -> bool:
        """Whether an iteration is successful. This enters and leaves the restoration phase; neither is a success."""
        new, old = self.score(trial), self.score(reference)
        if new.extreme or old.extreme:
            return self.improves(trial, reference, forcing)
        if new.violation < old.violation - forcing and old.violation > FAR * forcing:
            is_entering = not self.restoring and new.merit >= old.merit
            self.restoring |= is_entering
            return not is_entering
        if self.restoring:
            self.restoring = new.merit >= old.merit
            return False
        return self.improves(trial, reference, forcing)
