"""The slopes of a fit's residuals, measured on purpose: at a step clear of their roughness, and at a second one.

The same walk tells the engine which points it lacks, and later tells anyone with the journal what those points show.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.problem import Problem

ORIGIN = "slope check"
MAX_PARAMETERS = 100
#: The first step is this share of the parameter, and each next one is so many times longer or shorter.
FIRST_STEP, RATIO = 0.01, 3.0
#: The roughness is no greater than the residuals, so a step should change them by about their own size. It is tried
#: again at a better length, within these factors, if it changes them by less or more than these shares.
JUMPS, GOOD_CHANGES = (1 / 30, 20.0), (0.1, 3.0)
#: The steps go on, so many at most, until the slope is known to this share.
MAX_STEPS, PRECISE = 5, 0.02

#: The residuals at a point, or None if it has none. It raises KeyError for one that has yet to be evaluated.
Lookup = Callable[[Vector], Vector | None]


class Slope(NamedTuple):
    values: Vector
    errors: Vector
    #: The longest step over which it was found to hold.
    reach: float

    @property
    def vagueness(self) -> float:
        return float(np.linalg.norm(self.errors) / (np.linalg.norm(self.values) + 1e-300))


class _Difference(NamedTuple):
    step: float
    slope: Vector
    #: How much the step changes the residuals, and how far they depart from a straight line.
    change: float
    bend: float


class _LackingError(Exception):
    """Its arguments are the points that must be evaluated first."""


def real_parameters(problem: Problem) -> Mask:
    """None, if they are too many or linear equalities tie them."""
    is_real = np.array([not v.is_discrete and v.range[0] < v.range[1] for v in problem.variables.values()])
    is_tied = problem.linear is not None and problem.linear.equalities.any()
    return np.asarray(is_real & (is_real.sum() <= MAX_PARAMETERS and not is_tied))


def free_parameters(problem: Problem, x: Vector) -> Mask:
    ranges = (variable.range for variable in problem.variables.values())
    is_inside = [not _is_at_bound(value, *sides) for sides, value in zip(ranges, x.tolist(), strict=True)]
    return np.asarray(real_parameters(problem) & is_inside)


class Survey:
    """Around `center`, whose residuals are known."""

    def __init__(self, problem: Problem, center: Vector, lookup: Lookup) -> None:
        self._problem, self.center, self._lookup = problem, center, lookup
        here = lookup(center)
        assert here is not None
        self._here = here
        #: By the position of each parameter that has been measured: its slope, or None if its steps failed.
        self.slopes: dict[int, Slope | None] = {}
        self._lacking = np.flatnonzero(free_parameters(problem, center)).tolist()

    def wanted(self) -> list[Vector]:
        """Go as far as the evaluations allow, and name the points that are needed next."""
        points: list[Vector] = []
        for position in (each for each in self._lacking if each not in self.slopes):
            try:
                self.slopes[position] = self._slope(position)
            except _LackingError as lacking:
                points += lacking.args
        return points

    def at(self, x: Vector) -> tuple[Matrix, Matrix] | None:
        """The Jacobian and its errors, with a column for each variable, if the slopes hold as far as x."""
        jacobian, errors = np.zeros((2, len(self._here), len(x)))
        reach, is_known = np.zeros(len(x)), np.zeros(len(x), dtype=bool)
        for position, slope in self.slopes.items():
            if slope is not None:
                jacobian[:, position], errors[:, position], reach[position] = slope
                is_known[position] = True
        is_near = (np.abs(x - self.center) <= reach) | (is_known & ~jacobian.any(axis=0))
        return (jacobian, errors) if is_near.all() and is_known[free_parameters(self._problem, x)].all() else None

    def _slope(self, position: int) -> Slope | None:
        variable, start = list(self._problem.variables.values())[position], self._problem.starts[0][position]
        size = max(abs(self.center[position]), 0.3 * abs(start)) or 0.1
        first = self._difference(position, FIRST_STEP * min(size, variable.range[1] - variable.range[0]))
        if first is None:
            return None
        share = first.change / (float(np.linalg.norm(self._here)) + 1e-300)
        if not GOOD_CHANGES[0] <= share <= GOOD_CHANGES[1]:
            first = self._difference(position, first.step * float(np.clip(0.5 / (share + 1e-300), *JUMPS))) or first
        second = self._difference(position, first.step * RATIO) or self._difference(position, first.step / RATIO)
        if second is None:
            return None
        short, long = sorted((first, second), key=lambda each: each.step)
        best = _compared(short, long)
        for _ in range(MAX_STEPS - 2):
            if best.vagueness <= PRECISE:
                break
            step = short.step / RATIO if _is_curved(short, long) else long.step * RATIO
            if (further := self._difference(position, step)) is None:
                break
            short, long = (further, short) if step < short.step else (long, further)
            if (slope := _compared(short, long)).vagueness >= best.vagueness:
                break
            best = slope
        return best

    def _difference(self, position: int, step: float) -> _Difference | None:
        """By the parabola through the center and two points: one on each side, or else both on a side that works."""
        for near, far in ((step, -step), (step, 2 * step), (-step, -2 * step)):
            points = np.tile(self.center, (2, 1))
            points[:, position] += near, far
            found, lacking = [], []
            for x in points:
                try:
                    found.append(self._lookup(x))
                except KeyError:
                    lacking.append(x)
            if any(each is None or each.shape != self._here.shape for each in found):
                continue
            if lacking:
                raise _LackingError(*lacking)
            one, other = (np.array(found) - self._here) / [[near], [far]]
            bend = np.linalg.norm(one - other) * step**2 / abs(far - near)
            change = (np.linalg.norm(one) + np.linalg.norm(other)) * step / 2
            return _Difference(step, (far * one - near * other) / (far - near), float(change), float(bend))
        return None


def _is_curved(short: _Difference, long: _Difference) -> bool:
    """A bend that is curvature grows with the square of the step, and one that is roughness does not grow."""
    return long.bend > RATIO * short.bend > 0


def _compared(short: _Difference, long: _Difference) -> Slope:
    gap = short.slope - long.slope
    if _is_curved(short, long):
        return Slope(short.slope, gap / RATIO**1.5, long.step)
    return Slope(long.slope, gap / RATIO, long.step)


def _is_at_bound(x: float, lower: float, upper: float) -> bool:
    return any(
        np.isfinite(side) and abs(x - side) <= 1e-8 * (abs(side) or min(upper - lower, 1)) for side in (lower, upper)
    )
