"""Recognises an unbounded problem."""

from __future__ import annotations

import numpy as np

from dfopt.core.methods.protocol import Context

#: In first steps from the start: where a run is unbounded in any case, and where it is if its objective has plunged.
UNBOUNDED, ADRIFT = 1e25, 1e15
PLUNGE = 1e12
#: Their steps are capped, outright or by a sufficient decrease, so they never go that far.
SHORT_STEPPED = ("cs", "gss", "imfil", "es")
STRIDES = 500


class Divergence:
    """Follows the best point outwards.

    Under a method with short steps, and if nothing else would end the run, it also counts the times that the point
    has gone a first step further out than ever, where no bound will stop it.
    """

    def __init__(self, context: Context) -> None:
        settings = context.settings
        self._context = context
        self._counts = settings.algorithm in SHORT_STEPPED and not settings.has_budget and settings.target is None
        self._first: float | None = None
        self._furthest = 0.0
        self._strides = 0
        self.is_unbounded = False

    def follow_best(self) -> None:
        space, best = self._context.space, self._context.best
        self._first = first = best.f if self._first is None else self._first
        z = space.fold(best.z)
        is_open = np.isinf(np.where(z > 0, space.upper, space.lower))
        if self._counts and (outwards := float(np.abs(z[is_open]).max(initial=0))) >= self._furthest + 1:
            self._furthest, self._strides = outwards, self._strides + 1
        distance, has_plunged = np.abs(z).max(initial=0), first - best.f > PLUNGE * max(abs(first), 1)
        self.is_unbounded = bool(self._strides >= STRIDES or distance > (ADRIFT if has_plunged else UNBOUNDED))
