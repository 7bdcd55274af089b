"""Weighs the objective against the constraints, to judge a trust-region step."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.evidence.history import Record
from dfopt.core.methods.trust_region.warp import Warp
from dfopt.core.models.quadratic import Quadratics

#: The least penalty, as a share of what the objective can change in the region; and its excess over the multipliers.
LEAST_PENALTY, PENALTY_SAFETY = 1.0, 1.5
#: A point whose violation exceeds the forecast by this much, in the scales below, is no gain whatever its objective.
MAX_SURPRISE = 0.3


@dataclass(frozen=True)
class Merit:
    """f + penalty × ‖max(c, 0) / scales‖. A scale is how much its constraint can change within the region."""

    penalty: float
    scales: Vector
    switches: Mask
    #: Without it there are no models yet, and points are compared by rank.
    warp: Warp | None = None
    #: The violation before the step, or that which was forecast after it if that is more.
    foreseen: float = math.inf

    @classmethod
    def for_step(cls, models: Quadratics, step: Vector, multipliers: Vector, switches: Mask, warp: Warp) -> Merit:
        """A penalty large enough for the step to count as a gain, and for the penalty to be exact."""
        if not len(switches):
            return cls(0.0, multipliers, switches, warp)
        reach = models.reach
        scales = np.where(reach[1:] > 0, reach[1:], np.abs(models.value[1:]) + 1e-100)
        unit = cls(1.0, scales, switches)
        before, after = models.value, models.at(step)
        penalty = LEAST_PENALTY * reach[0] or 1e-9 * abs(before[0]) or 1.0
        if unit._violation(after[1:]) < 1e-6:
            penalty = max(penalty, min(PENALTY_SAFETY * float(np.linalg.norm(multipliers * scales)), 1e3 * reach[0]))
        restored = unit._violation(before[1:]) - unit._violation(after[1:])
        if restored > 0:
            penalty = max(penalty, 2 * (after[0] - before[0]) / restored)
        return cls(float(penalty), scales, switches, warp, max(unit._violation(before[1:]), unit._violation(after[1:])))

    def gain(self, before: Vector, after: Vector) -> float:
        """The fall in merit between two vectors of objective and constraints."""
        if not self.penalty:
            return float(before[0] - after[0])
        if (violation := self._violation(after[1:])) > self.foreseen + MAX_SURPRISE:
            return -1e-300
        return float(before[0] - after[0] + self.penalty * (self._violation(before[1:]) - violation))

    def gain_between(self, center: Record, record: Record) -> float:
        """Infinite, one way or the other, across a failure, an extreme barrier or a yes-or-no constraint."""
        if record.failed or (record.h_extreme > 0 and center.h_extreme == 0):
            return -math.inf
        if self.warp is None:
            return math.inf if record.rank < center.rank else -math.inf
        thrown = int((record.c[self.switches] > 0).sum()) - int((center.c[self.switches] > 0).sum())
        if thrown:
            return -math.inf * thrown
        return self.gain(*self.warp(np.array([np.append(center.f, center.c), np.append(record.f, record.c)])))

    def noise(self, levels: Vector, values: Vector) -> float:
        """The noise in the merit near these values, from that in the objective and the constraints."""
        is_felt = values[1:] + 2 * levels[1:] > 0
        return (
            float(levels[0] + self.penalty * self._violation(levels[1:] * is_felt))
            if self.penalty
            else float(levels[0])
        )

    def _violation(self, c: Vector) -> float:
        return float(np.linalg.norm(np.maximum(c, 0) / self.scales * ~self.switches))


def band_widths(values: Vector, slopes: Matrix) -> Vector:
    """For a constraint that is one side of a band, such as an equality, the band's width; else infinity."""
    widths = np.full(len(values), np.inf)
    products = slopes.T @ slopes
    sizes = products.diagonal()
    opposed = sizes + sizes[:, None] + 2 * products < 1e-8 * sizes
    np.fill_diagonal(opposed, False)
    sides, others = np.nonzero(opposed)
    widths[sides] = np.maximum(-values[sides] - values[others], 0)
    return widths
