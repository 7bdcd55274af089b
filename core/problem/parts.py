"""The many numbers behind an output that is the greatest or the least of them."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dfopt.core.arrays import Indices, Vector

Take = Literal["last", "first", "min", "max", "absmax", "sum", "mean"]
#: Of more numbers than twice this, so many of the most extreme are kept, and the most extreme of so many stretches.
KEPT = 100


@dataclass(frozen=True, eq=False)
class Parts:
    #: 1 if the output is their greatest, -1 if it is their least, and 0 if each must keep within its limits.
    sign: int
    #: How many there were, and a checksum of their labels. Those of two runs correspond only if both agree.
    count: int
    labels: int
    #: Those that are kept, in order. Their positions are None if all are.
    values: Vector
    positions: Indices | None = None

    @classmethod
    def behind(cls, values: Vector, take: Take | None, labels: int = 0) -> Parts | None:
        """None if the output is no extreme of several finite numbers."""
        values = np.append(values, -values) if take == "absmax" else values
        if take not in ("min", "max", "absmax") or len(values) < 2 or not np.isfinite(values).all():
            return None
        sign, count = -1 if take == "min" else 1, len(values)
        if count <= 2 * KEPT:
            return cls(sign, count, labels, values)
        edges = _edges(count).tolist()
        peaks = [start + int((sign * values[start:end]).argmax()) for start, end in itertools.pairwise(edges)]
        kept = np.union1d(np.argpartition(sign * values, -KEPT)[-KEPT:], peaks)
        return cls(sign, count, labels, values[kept], kept)

    @property
    def kept(self) -> Indices:
        return np.arange(self.count) if self.positions is None else self.positions

    def corresponds_to(self, other: Parts) -> bool:
        return (self.count, self.labels) == (other.count, other.labels)

    def at(self, positions: Indices) -> Vector:
        """One that was not kept is taken at its bound, which in a smooth field is close to it."""
        if self.positions is None:
            return np.asarray(self.values[positions])
        heights, starts = self.sign * self.values, _edges(self.count)[:-1]
        peaks = np.maximum.reduceat(heights, np.searchsorted(self.positions, starts))
        bounds = np.minimum(peaks, np.sort(heights)[-KEPT])[np.searchsorted(starts, positions, side="right") - 1]
        places = np.searchsorted(self.positions, positions).clip(0, len(heights) - 1)
        return np.asarray(np.where(self.positions[places] == positions, self.values[places], self.sign * bounds))


def reduced(values: Vector, take: Take) -> tuple[float, int | None]:
    """The number, and its position if it is one of them. A NaN is never passed over."""
    if take in ("sum", "mean"):
        return sum(values.tolist()) / (len(values) if take == "mean" else 1), None
    values = np.abs(values) if take == "absmax" else values
    at = {"last": len(values) - 1, "first": 0, "min": int(values.argmin())}.get(take, int(values.argmax()))
    return float(values[at]), at


def _edges(count: int) -> Indices:
    return np.arange(KEPT + 1) * count // KEPT
