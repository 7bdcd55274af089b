"""Levenberg-Marquardt steps (Moré, 1978) for a fit with too many parameters for a quadratic of each residual.

A Jacobian costs an evaluation for each parameter, and a step costs one. So steps go on for as long as they pay better,
with the Jacobian corrected along each by the update of Broyden (1965).
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.evidence.observations import RECENT
from dfopt.core.methods.protocol import Batch, Context, Record, Steps
from dfopt.core.methods.quasi_newton import FIRST_MOVE, MAX_TRIALS, Asking, QuasiNewton
from dfopt.core.models.subproblem import minimize_in_ball

ORIGIN = "gauss-newton"
#: The shares of the promised gain below which the radius shrinks, and above which it grows.
POOR, GOOD = 0.25, 0.75
#: After a gain, so many steps in a row may fail before the Jacobian is measured again.
PATIENCE = 3
#: The difference where no short one stands clear of the rounding or the ripple.
ROUGH_DIFFERENCE = 0.3


class GaussNewton(QuasiNewton):
    origin = ORIGIN

    def __init__(self, context: Context, center: Record) -> None:
        super().__init__(context, center, is_smooth=True)
        self._radius = FIRST_MOVE

    @staticmethod
    def suits(context: Context, center: Record) -> bool:
        """The history must remember the residuals of a whole Jacobian."""
        return center.row in context.history.residuals and context.space.dimension < RECENT

    def steps(self) -> Steps:
        if (origin := self._stencil_origin()) is not None:
            history, best = self._context.history, self.center
            self.center = origin
            yield from self._descend(self._jacobian(history.stencil(origin, np.arange(len(history)))))
            self.center = min(self.center, best, key=self._value)
        if not (yield from self._choose_difference()):
            self._difference, self.is_noisy = ROUGH_DIFFERENCE, self._context.settings.stochastic
        while not self.is_noisy:
            center = self.center
            neighbours = yield from self._neighbours(center)
            yield from self._descend(self._jacobian(record for _, record in neighbours))
            if self.center is center:
                return

    def _residuals(self, record: Record | None) -> Vector | None:
        return self._context.history.residuals.get(record.row) if record and self._value(record) < math.inf else None

    def _differenced(self, record: Record | None) -> Vector:
        return np.array([math.nan]) if (residuals := self._residuals(record)) is None else residuals

    def _jacobian(self, neighbours: Iterable[Record]) -> Matrix:
        """From points that each differ from the center in one variable."""
        here = self._residuals(self.center)
        jacobian = np.zeros((self._context.history.residual_count, len(self.center.z)))
        for record in neighbours:
            if here is not None and (there := self._residuals(record)) is not None:
                variable = int(np.abs(move := record.z - self.center.z).argmax())
                jacobian[:, variable] = (there - here) / move[variable]
        return jacobian[:, self._free]

    def _descend(self, jacobian: Matrix) -> Asking[None]:
        first, failures, last_good_radius = self.center, 0, self._radius
        while failures < (MAX_TRIALS if self.center is first else PATIENCE):
            center, here = self.center, self._residuals(self.center)
            if here is None or (step := self._step(jacobian, here)) is None:
                break
            (record,) = yield Batch([center.z + step @ self._axes], ORIGIN)
            gain = center.f - self._value(record)
            promise = float(here @ here - np.square(here + jacobian @ step).sum())
            length = float(np.linalg.norm(step))
            if not gain > POOR * promise:
                self._radius = length / 2
            elif gain > GOOD * promise:
                self._radius = max(self._radius, 2 * length)
            if record is not None and (there := self._residuals(record)) is not None and gain > -center.f:
                move = (record.z - center.z)[self._free]
                jacobian = jacobian + np.outer(there - here - jacobian @ move, move / max(float(move @ move), 1e-300))
            # A new Jacobian is likely to gain as large a share as this one has, for n evaluations.
            pays = gain * len(step) * first.f > (first.f - center.f) * center.f
            failures = 0 if pays else failures + 1
            if record is not None and gain > 0:
                self.center, last_good_radius = record, self._radius if center is first else last_good_radius
                self._context.iterations += 1
        self._radius = max(self._radius, last_good_radius)  # it was the stale slopes that made it shrink

    def _step(self, jacobian: Matrix, residuals: Vector) -> Vector | None:
        """The least sum of squares of the linear model within the radius, kept inside the bounds."""
        space, here = self._context.space, self.center.z[self._free]
        below, above = space.lower[self._free] - here, space.upper[self._free] - here
        jacobian = jacobian * np.where(residuals @ jacobian > 0, below < 0, above > 0)
        step = minimize_in_ball(residuals @ jacobian, jacobian.T @ jacobian, self._radius).clip(below, above)
        return step if np.abs(step).max() > self._context.resolution.min() else None
