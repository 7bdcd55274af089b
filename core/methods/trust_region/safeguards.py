"""What keeps a trust region on course where its models cannot: failures, clipped constraints and poles."""

from __future__ import annotations

import numpy as np

from dfopt.core.evidence.history import History, Record
from dfopt.core.methods.protocol import Context

MAX_EVIDENCE = 3.0
#: After a retry has failed too, so many failures pass before the next.
PATIENCE = 8
#: After so many steps that break a clipped constraint, it returns to its last feasible center.
MAX_BROKEN_STEPS = 8
#: After so many steps to one bound, each of which breaks a constraint by so many times its greatest slack, the
#: region is narrowed to stop short of it.
MAX_HARMFUL_STEPS, GROSS_EXCESS = 2, 3.0


class Sporadic:
    """Tells failures that strike anywhere from those that mark a boundary, by trying again close by."""

    def __init__(self) -> None:
        self._evidence = 0.0
        self._is_retrying = False

    @property
    def is_likely(self) -> bool:
        return self._evidence > 0.5

    def retries(self, failed: bool) -> bool:
        """Hear how a step ended. True if it should be tried again, a little shorter."""
        if self._is_retrying:
            self._evidence = min(self._evidence - 1 if failed else self._evidence + 1, MAX_EVIDENCE)
        elif failed and self._evidence < 0:
            self._evidence += 1 / PATIENCE
        self._is_retrying = failed and self._evidence >= 0
        return self._is_retrying


class Watchdog:
    """Brings the center back when steps keep breaking clipped constraints (after Chamberlain et al., 1982).

    The merit function lets it stray, as smooth constraints lead back. Clipped ones may not.
    """

    def __init__(self, history: History, center: Record) -> None:
        self._history = history
        self._anchor = center if center.feasible else None
        self._steps_astray = 0
        #: Whether it has had to bring the center back. From then on, a step that breaks such a constraint has failed.
        self.is_holding = False

    def count_step(self, record: Record) -> None:
        self._steps_astray = self._steps_astray + 1 if self._breaks_clipped(record) else 0

    def bars(self, record: Record) -> bool:
        return self.is_holding and self._breaks_clipped(record)

    def recall(self, center: Record) -> Record | None:
        """The last feasible center, if it is time to return to it."""
        if center.feasible:
            self._anchor = center
        elif self._anchor is not None and self._steps_astray > MAX_BROKEN_STEPS:
            self.is_holding = True
            return self._anchor
        return None

    def _breaks_clipped(self, record: Record) -> bool:
        return bool((record.c[self._history.shapes.is_clipped] > 0).any())


class HarmfulBounds:
    """Notices a bound at which a constraint blows up, as a stress does at a thickness of nearly 0.

    No quadratic fits such a pole, and a smaller radius does not shorten a move that the bound had cut already.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        #: For each variable, the steps in a row that put it on a bound and grossly broke a constraint.
        self._harms = np.zeros(context.space.dimension, dtype=int)

    def observe(self, center: Record, reached: Record) -> list[tuple[int, float]]:
        """Hear of a step. Returns each variable that must stop short of its bound, and the distance to that."""
        space, moves = self._context.space, np.abs(reached.z - center.z)
        is_cut = ((reached.z <= space.lower) | (reached.z >= space.upper)) & (moves > 0)
        if is_cut.any():
            self._harms[is_cut] = (self._harms[is_cut] + 1) * self._is_gross(reached)
        return [(i, float(moves[i])) for i in np.flatnonzero(is_cut & (self._harms >= MAX_HARMFUL_STEPS)).tolist()]

    def _is_gross(self, record: Record) -> bool:
        history = self._context.history
        slack = -np.fmin.reduce(history.c[history.working_set()], axis=0)
        is_known = history.known(np.array([record.row]))[0, 1:]
        return bool((is_known & (slack > 0) & (record.c > GROSS_EXCESS * slack)).any())
