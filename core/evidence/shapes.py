"""What the values of each constraint show of its kind: smooth, clipped, or only yes or no."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.evidence.penalties import is_round


class Shapes(NamedTuple):
    switches: Mask
    #: The value at which each is clipped, or an infinite one.
    floors: Vector
    ceilings: Vector

    @classmethod
    def of(cls, c: Matrix, known: Mask) -> Shapes:
        least, greatest = c.min(axis=0, where=known, initial=np.inf), c.max(axis=0, where=known, initial=-np.inf)
        is_least, is_greatest = c == least, c == greatest
        is_typed = np.array([value > 0 and is_round(value, 2) for value in greatest.tolist()], dtype=bool)
        floors = np.where((least == 0) & (is_least.sum(axis=0) > 1), 0, -np.inf)
        return cls(yes_or_no(c, known), floors, np.where(is_typed & (is_greatest.sum(axis=0) > 1), greatest, np.inf))

    @property
    def is_clipped(self) -> Mask:
        return np.asarray((np.isfinite(self.floors) | np.isfinite(self.ceilings)) & ~self.switches)


def yes_or_no(c: Matrix, known: Mask | np.bool_ = np.True_) -> Mask:
    """Which columns take just two values, one that holds and one that does not, or one that does not."""
    least, greatest = c.min(axis=0, where=known, initial=np.inf), c.max(axis=0, where=known, initial=-np.inf)
    is_two_valued = ((c == least) | (c == greatest) | ~known).all(axis=0)
    return np.asarray(is_two_valued & (greatest > 0) & ((least <= 0) | (least == greatest)))
