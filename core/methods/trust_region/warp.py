"""Takes an output on a log scale, where it is simpler there: a stress that goes as a power, or a cost over decades.

It is the two-parameter transform of Box and Cox (1964), with the power held at 0 and the shift chosen by likelihood.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.trust_region.sample_set import Samples
from dfopt.core.methods.trust_region.taylor import Design

#: How far beyond all the values a pole may lie, in their spreads.
POLE_DISTANCES = 3.0 ** np.arange(-2, 4)
#: The log-likelihood by which a logarithm must win: for a constraint; for the objective, and more for each spare point.
CONSTRAINT_HANDICAP, OBJECTIVE_HANDICAP, HANDICAP_PER_POINT = 1.0, 4.0, 0.1
#: The same for any change of pole.
INERTIA = 0.5


class Warp(NamedTuple):
    """For each function, the logarithm of its distance from a pole. With an infinite pole it stays as it is.

    The slope is 1 at the center. The objective keeps its value there, and a constraint keeps its 0.
    """

    poles: Vector
    #: The functions' values at the center.
    center: Vector

    @property
    def anchors(self) -> Vector:
        return np.append(self.center[0], np.zeros(len(self.center) - 1))

    def __call__(self, values: Matrix) -> Matrix:
        if np.isinf(self.poles).all():
            return values
        anchors = self.anchors
        logs = np.log(np.maximum((values - self.poles) / (anchors - self.poles), 1e-300))
        return np.where(np.isinf(self.poles), values, anchors + (self.center - self.poles) * logs)

    def growth(self, center: Vector) -> Vector:
        """The factor by which each function's changes grow if the center moves to these values."""
        return np.where(np.isinf(self.poles), 1, np.maximum((center - self.poles) / (self.center - self.poles), 0))

    def is_clear_of(self, samples: Samples) -> bool:
        """Whether each pole lies to one side of all the values."""
        return bool(_is_outside(self.poles[samples.functions], self._values(samples)).all())

    def likeliest_poles(self, samples: Samples, design: Design, hessians: Matrix) -> Vector:
        """Of those functions. They are chosen among the present pole, none, a natural one, and some on either side."""
        at, values = samples.functions, self._values(samples)
        least, greatest = values.min(axis=0), values.max(axis=0)
        distances = POLE_DISTANCES[:, None] * np.ptp(values[1:], axis=0)
        natural = -1.0 * (at > 0)  # a cost comes to 0, and a load over its limit, less 1, to -1
        poles = np.vstack([self.poles[at], np.full(len(at), np.inf), natural, least - distances, greatest + distances])
        poles = np.where(_is_outside(poles, values), poles, np.inf)
        is_plain, heights = np.isinf(poles)[:, None], self.center[at] - poles[:, None]
        logs = np.where(is_plain, 0, np.log((samples.values - poles[:, None]) / heights))
        changes = np.where(is_plain, samples.values - self.center[at], heights * logs)
        if at[0] == 0 and not hessians[0].any():  # or a logarithm would win merely by flattening a round bowl
            hessians = hessians.copy()
            hessians[0] = 10 * np.ptp(values[:, 0]) / samples.squares.min() * np.eye(len(hessians[0]))
        left = design.roughness(changes, hessians) + 1e-13 * np.abs(values[1:]).max(axis=0) + 1e-300
        spare = len(samples.steps) - samples.steps.shape[1]
        handicaps = np.where(at > 0, CONSTRAINT_HANDICAP, OBJECTIVE_HANDICAP + HANDICAP_PER_POINT * spare)
        misfits = spare * np.nan_to_num(np.log(left) + logs.mean(axis=1), nan=np.inf) + handicaps * np.isfinite(poles)
        misfits[0] -= INERTIA
        return np.asarray(poles[misfits.argmin(axis=0), np.arange(len(at))])

    def _values(self, samples: Samples) -> Matrix:
        return np.vstack([self.anchors[samples.functions], self.center[samples.functions], samples.values])


def _is_outside(poles: Matrix, values: Matrix) -> Matrix:
    return np.asarray((poles < values.min(axis=0)) | (poles > values.max(axis=0)))
