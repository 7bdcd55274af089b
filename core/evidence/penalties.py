"""Tells a penalty, which a wrapper prints where its simulator gave no result, from a true value of the objective."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector

REMEMBERED = 5000
#: A round value that is this many times the first true one is a penalty at first sight.
PENALTY_RATIO = 10.0
#: Under noise, where counts repeat by chance, a penalty is at least this many times the first true value, or 1.
NOISY_PENALTY_RATIO = 1000.0
#: Points that differ in fewer variables may share a value by symmetry.
MIN_DIFFERING_VARIABLES = 3


def is_round(value: float, digits: int = 1) -> bool:
    """Whether it is a number that someone would type: 500, 1e20, 9999."""
    mantissa = f"{abs(value):.12e}".partition("e")[0].replace(".", "").rstrip("0")
    return len(mantissa) <= digits or set(mantissa) == {"9"}


def is_typed_for_failure(value: float) -> bool:
    """Whether it is a penalty with nothing to compare it with: 1e20, 999999, the greatest float."""
    if value >= 1e308 or 3.4e38 <= value < 3.41e38:
        return True
    is_nines = set(f"{value:.0f}") == {"9"} and value >= 999
    return is_round(value) and (value >= 1e9 or is_nines)


class Penalties:
    """A penalty is worse than the first true value, and is either conspicuous or comes again at unrelated points."""

    def __init__(self, is_stochastic: bool = False) -> None:
        self._is_stochastic = is_stochastic
        self.values: list[float] = []
        #: The first two distinct values. One of them is true.
        self._first: list[float] = []
        #: Where each value first came, and how often it has come again.
        self._sightings: dict[float, tuple[Vector, int]] = {}

    def observe(self, z: Vector, f: float) -> None:
        if f in self.values:
            return
        if len(self._first) < 2 and f not in self._first:
            self._first.append(f)
            self._judge(self._first[0])
        if len(self._sightings) > REMEMBERED:
            del self._sightings[next(iter(self._sightings))]
        where, repeats = self._sightings.get(f, (z, 0))
        self._sightings[f] = where, repeats + int(np.count_nonzero(z != where) >= min(MIN_DIFFERING_VARIABLES, len(z)))
        self._judge(f)

    def _judge(self, f: float) -> None:
        true = next((value for value in self._first if value != f), f)
        if f > (NOISY_PENALTY_RATIO * max(abs(true), 1) if self._is_stochastic else true):
            repeats = self._sightings.get(f, (None, 0))[1]
            is_far = f > PENALTY_RATIO * abs(true) > 0
            if repeats + is_round(f) * (1 + is_far) + is_far / 2 >= 2.5 and f not in self.values:
                self.values.append(f)
