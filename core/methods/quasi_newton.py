"""A variable-metric bundle method on forward differences, for functions that are smooth between their kinks.

BFGS stretches its metric along a kink (Lewis and Overton, 2013). The direction comes from the latest gradients
together, as in a proximal bundle method (Lemaréchal and Sagastizábal, 1997), so that it does not zigzag across it.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Generator
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import nnls

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.linalg import cholesky
from dfopt.core.methods.protocol import Answers, Batch, Context, Record, Steps

ORIGIN = "quasi-newton"
MAX_TRIALS = 12
MAX_NULL_STEPS = 3
#: The differences that are tried in turn until one stands clear of the noise, and the first move.
DIFFERENCES, FIRST_MOVE = (1e-7, 1e-5, 1e-3), 10.0
#: A difference is clear of the noise if one twice as long gives the same slope to within this share.
SLOPE_TOLERANCE = 0.01
#: A step that gains more than this share of what the slope promises is too short, and grows by the factor.
TOO_SHORT_RATIO, EXTRAPOLATION = 0.8, 2.5

T = TypeVar("T")
Asking = Generator[Batch, Answers, T]


class Cut(NamedTuple):
    """A tangent plane."""

    z: Vector
    f: float
    gradient: Vector


class QuasiNewton:
    """Moves the continuous variables. A point that fails or is infeasible counts as infinitely bad."""

    origin = ORIGIN

    def __init__(self, context: Context, center: Record, is_smooth: bool = False) -> None:
        self._context, self._is_smooth = context, is_smooth
        self.center = center
        #: Whether no difference stood clear of the noise.
        self.is_noisy = False
        self._free = np.flatnonzero(~context.space.discrete)
        self._axes = np.eye(context.space.dimension)[self._free]
        self._bundle: deque[Cut] = deque(maxlen=1 if is_smooth else len(self._free) + 1)
        self._difference = DIFFERENCES[0]

    def steps(self) -> Steps:
        if self._is_smooth:
            yield from self._follow_stencil()
        if not (yield from self._choose_difference()):
            self.is_noisy = True
            return
        gradient = yield from self._gradient(self.center)
        inverse = self._first_inverse(gradient)
        null_steps = 0
        while null_steps <= MAX_NULL_STEPS and (plan := self._direction(inverse, gradient)):
            found = yield from self._line_search(*plan)
            if found is None:
                return
            self._context.iterations += 1
            reached = yield from self._gradient(found)
            inverse = _bfgs(inverse, (found.z - self.center.z)[self._free], reached - gradient)
            null_steps = 0 if found.f < self.center.f else null_steps + 1
            if not null_steps:
                self.center, gradient = found, reached

    def _stencil_origin(self) -> Record | None:
        """The middle of the first stencil, if the center is one of its points. The slopes there are paid for."""
        history = self._context.history
        origin = history[history.first_improvements[0]]
        return None if np.count_nonzero(self.center.z != origin.z) > 1 or self._value(origin) == math.inf else origin

    def _follow_stencil(self) -> Asking[None]:
        history = self._context.history
        if (origin := self._stencil_origin()) is None:
            return
        gradient = np.zeros(len(origin.z))
        for record in history.stencil(origin, np.arange(len(history))):
            if self._value(record) < math.inf:
                move = record.z - origin.z
                gradient[move != 0] = (record.f - origin.f) / move[move != 0]
        best, self.center, gradient = self.center, origin, gradient[self._free]
        self._bundle.append(Cut(origin.z[self._free], origin.f, gradient))
        plan = self._direction(self._first_inverse(gradient), gradient)
        found = (yield from self._line_search(*plan)) if plan else None
        self.center = found if found is not None and found.f < best.f else best

    def _first_inverse(self, gradient: Vector) -> Matrix:
        return FIRST_MOVE / (float(np.linalg.norm(gradient)) + 1e-300) * np.eye(len(gradient))

    def _value(self, record: Record | None) -> float:
        is_usable = record and record.feasible and self._context.history.is_informative(np.array([record.row]))[0]
        return record.f if record and is_usable else math.inf

    def _differenced(self, record: Record | None) -> Vector:
        """The numbers whose slopes are sought, or NaN."""
        return np.array([value if (value := self._value(record)) < math.inf else math.nan])

    def _choose_difference(self) -> Asking[bool]:
        """Two steps along one line show the noise, as in Moré and Wild (2011). A kink at the center does not matter."""
        space, center = self._context.space, self.center
        way = self._context.rng.standard_normal(len(self._free)) @ self._axes / math.sqrt(len(self._free))
        for difference in DIFFERENCES:
            step = difference * way * max(1, 1e-3 * np.abs(center.z).max())
            step = np.where((center.z + 2 * step > space.upper) | (center.z + 2 * step < space.lower), -step, step)
            answers = yield Batch([center.z + step, center.z + 2 * step], self.origin)
            here, once, twice = map(self._differenced, [center, *answers])
            bend, rise = np.linalg.norm(twice - 2 * once + here), np.linalg.norm(once - here)
            if bend < SLOPE_TOLERANCE * rise < math.inf and (twice != once).any():
                self._difference = float(np.linalg.norm(step))
                return True
        return False

    def _neighbours(self, at: Record) -> Asking[list[tuple[int, Record]]]:
        """A usable point one difference away along each variable, on either side, where there is one."""
        free, found = self._free, []
        steps = np.where(at.z + self._difference > self._context.space.upper, -1, 1)[free] * self._difference
        missing = list(range(len(free)))
        for sign in (1, -1):
            answers = yield Batch(at.z + sign * steps[missing, None] * self._axes[missing], self.origin)
            for i, record in zip(missing.copy(), answers, strict=True):
                if record is not None and self._value(record) < math.inf and (record.z - at.z)[free[i]]:
                    found.append((i, record))
                    missing.remove(i)
        return found

    def _gradient(self, at: Record) -> Asking[Vector]:
        free, gradient = self._free, np.zeros(len(self._free))
        for i, record in (yield from self._neighbours(at)):
            gradient[i] = (record.f - at.f) / (record.z - at.z)[free[i]]
        self._bundle.append(Cut(at.z[free], at.f, gradient))
        return gradient

    def _direction(self, inverse: Matrix, gradient: Vector) -> tuple[Vector, float] | None:
        """The step that minimizes the highest cut plus the metric's quadratic, and the slope along it."""
        space, center, here = self._context.space, self.center, self.center.z[self._free]
        is_held = np.where(gradient > 0, here <= space.lower[self._free], here >= space.upper[self._free])
        inverse = inverse * ~is_held * ~is_held[:, None]
        if not 0 < (promise := float(gradient @ inverse @ gradient)) < math.inf:
            return None
        gradients = np.array([cut.gradient for cut in self._bundle])
        errors = np.array([abs(center.f - cut.f - cut.gradient @ (here - cut.z)) for cut in self._bundle])
        combined = _simplex_minimum(gradients @ inverse @ gradients.T / promise, errors / promise) @ gradients
        direction = -inverse @ combined
        if not gradient @ direction < 0:
            direction = -inverse @ gradient
        return direction @ self._axes, float(gradient @ direction)

    def _line_search(self, direction: Vector, slope: float) -> Asking[Record | None]:
        """A lower point beyond which the slope has eased; failing that, the nearest higher one."""
        center, space = self.center, self._context.space
        tried: dict[float, Record | None] = {0.0: center}
        length, best = 1.0, 0.0
        # Spare workers try other lengths at once.
        spread = 2.0 ** np.array([0, -1, 1, -2, 2, -3, -4, 3, -6, -8])[: max(1, self._context.width // 3)]
        for _ in range(MAX_TRIALS):
            points = (center.z + length * spread[:, None] * direction).clip(space.lower, space.upper)
            tried |= zip((length * spread).tolist(), (yield Batch(points, ORIGIN)), strict=True)
            lengths = sorted(tried)
            values = [self._value(tried[t]) for t in lengths]
            place = int(np.argmin(values))
            best = lengths[place]
            if not place:
                excess = values[1] - center.f - slope * lengths[1]
                length = lengths[1] * (min(max(-slope * lengths[1] / (2 * excess), 0.1), 0.5) if excess > 0 else 0.5)
                if length * np.linalg.norm(direction) < 10 * self._difference:
                    break
            elif self._is_smooth and place + 1 < len(lengths) and values[place + 1] < math.inf:
                # A gradient costs so much that the line's own minimum is worth finding.
                length = _vertex(lengths[place - 1 : place + 2], values[place - 1 : place + 2])
                if not abs(length - best) > 0.01 * best:
                    break
            elif not self._is_smooth and values[place] - center.f > TOO_SHORT_RATIO * slope * best:
                break
            else:
                length = (best + lengths[place + 1]) / 2 if place + 1 < len(lengths) else EXTRAPOLATION * best
        return (
            tried[best] if best else next((r for t in sorted(tried)[1:] if self._value(r := tried[t]) < math.inf), None)
        )


def _vertex(places: list[float], values: list[float]) -> float:
    """Of the parabola through three points."""
    left, right = np.diff(values) / np.diff(places)
    return float((places[0] + places[1] - left * (places[2] - places[0]) / (right - left)) / 2)


def _bfgs(inverse: Matrix, move: Vector, change: Vector) -> Matrix:
    """The inverse Hessian, updated if the curvature along the move is positive."""
    if not (curvature := float(move @ change)) > 1e-12 * np.linalg.norm(move) * np.linalg.norm(change):
        return inverse
    moved = inverse @ change / curvature
    half = np.outer(move, (1 + change @ moved) / (2 * curvature) * move - moved)
    return np.asarray(inverse + half + half.T)


def _simplex_minimum(quadratic: Matrix, linear: Vector) -> Vector:
    """The weights w >= 0 that minimize ½ wᵀQw + c·w, which must be of order 1. A penalty holds their sum at 1."""
    stiffness = 100.0
    latest: Vector = np.eye(len(linear))[-1]
    if not np.isfinite(quadratic).all() or not np.isfinite(linear).all():
        return latest
    factor = cholesky((quadratic + stiffness) * (1 + 1e-10 * np.eye(len(linear))))
    try:
        weights, _ = nnls(factor.T, solve_triangular(factor, stiffness + 0.5 - linear, lower=True))
    except (RuntimeError, ValueError):
        return latest
    return np.asarray(weights / weights.sum()) if weights.any() else latest
