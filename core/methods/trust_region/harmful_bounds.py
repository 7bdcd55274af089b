"""Notices a bound at which a constraint blows up, as a stress does at a thickness of nearly 0."""

from __future__ import annotations

import numpy as np

from dfopt.core.methods.protocol import Context, Record

#: After so many steps to one bound, each of which breaks a constraint by so many times its greatest slack, the
#: region is narrowed to stop short of it.
MAX_HARMFUL_STEPS, GROSS_EXCESS = 2, 3.0


class HarmfulBounds:
    """No quadratic fits such a pole, and a smaller radius does not shorten a move that the bound had cut already."""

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
