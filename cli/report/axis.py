"""An axis of a chart: its range, its scale and its ticks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from dfopt.core.arrays import Vector

MARGIN = 0.04
#: Positive values that span this ratio get a log scale.
WIDE = 300.0
HUGE = 1e300
TIME_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))


@dataclass(frozen=True)
class Axis:
    """`low` and `high` are in decades on a log scale."""

    label: str
    low: float
    high: float
    log: bool = False
    whole: bool = False
    #: Names for the values 0, 1, 2 and so on.
    names: Sequence[str] = ()
    spell: Callable[[float], str] | None = None

    @classmethod
    def spanning(cls, label: str, values: ArrayLike, log: bool | None = False, whole: bool = False) -> Axis:
        """An axis that shows the finite values. With `log` None, they choose the scale."""
        finite = np.asarray(values, dtype=float).ravel()
        finite = finite[np.isfinite(finite)].clip(-HUGE, HUGE)
        positive = finite[finite > 0]
        if log is None:  # an exact 0 then lies on the edge
            log = bool(len(positive) and finite.min() >= 0 and positive.max() / WIDE > positive.min())
        shown = positive if log else finite
        low, high = (float(shown.min()), float(shown.max())) if len(shown) else (1.0, 1.0)
        if log:
            low, high = math.log10(low), math.log10(high)
        margin = max(MARGIN * (high - low), 1e-13 * abs(low), 1e-300) if high > low else max(0.05 * abs(low), 0.5)
        return cls(label, low - margin, high + margin, log, whole)

    def naming(self, names: Sequence[str]) -> Axis:
        return replace(self, low=-0.5, high=len(names) - 0.5, whole=True, names=names)

    def position(self, values: ArrayLike) -> Vector:
        """From 0 to 1. A value beyond the axis lies on its end."""
        scaled = np.asarray(values, dtype=float).clip(-HUGE, HUGE)
        if self.log:
            scaled = np.log10(scaled.clip(math.ulp(0), None))
        shares: Vector = (scaled.clip(self.low, self.high) - self.low) / (self.high - self.low)
        return shares

    def ticks(self, most: int = 5) -> list[tuple[float, str]]:
        """Positions and labels."""
        if self.log:
            values = [10.0**power for power in _round_values(self.low, self.high, most, True) if abs(power) < 308]
            if len(values) < 2:
                values = _round_values(10**self.low, 10**self.high, most - 1, False)
        else:
            values = _round_values(self.low, self.high, most, self.whole)
        return list(zip(self.position(values).tolist(), self._labels(values), strict=True))

    def _labels(self, values: list[float]) -> list[str]:
        if self.names:
            return [self.names[int(value)] for value in values]
        if self.spell is not None:
            return [self.spell(value) for value in values]
        if all(value.is_integer() and abs(value) < 1e6 for value in values):
            return [f"{int(value):,}" for value in values]
        spacing = min(np.diff(values), default=0)
        for digits in range(3, 18):
            labels = [f"{value + 0.0:.{digits}g}" for value in values]
            if self.log or all(abs(float(a) - b) <= spacing / 100 for a, b in zip(labels, values, strict=True)):
                break
        return [label.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-") for label in labels]


def time_unit(seconds: float) -> tuple[str, int]:
    """The name and the length of the unit that suits a duration."""
    return next(((name, size) for name, size in TIME_UNITS if seconds >= 3 * size), TIME_UNITS[-1])


def _round_values(low: float, high: float, most: int, whole: bool) -> list[float]:
    if high <= low:
        return [low]
    rough = max((high - low) / most, 1.0 if whole else 1e-305)
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
