"""One Gaussian process of the objective and every constraint, over the whole box."""

from __future__ import annotations

import numpy as np
from scipy.special import log_ndtr

from dfopt.core.arrays import HUGE, Indices, Matrix, Vector
from dfopt.core.methods.protocol import Context
from dfopt.core.models.improvement import log_improvement
from dfopt.core.models.metric import Metric, coordinates
from dfopt.core.models.process import Kernel, Process

#: How far it looks along a variable that has no bound nearby, in first steps.
UNBOUNDED_REACH = 5.0
#: The cells across a real variable's range, of which each gives the model one point.
CELLS = 100
#: The most points in the model: so many, and so many more for each worker up to a limit.
POINTS, POINTS_PER_WORKER, MAX_POINTS = 150, 3, 300
#: The standard deviation of the logarithm of a variable's weight.
WEIGHT_SPREAD = 0.7
#: The likeliest length of the kernel, the variance of its trend, and how much more of that lies along the variables.
LENGTH, TREND, SEPARABLE = 3.0, 0.7, 12.0
#: The objective's scale turns logarithmic at this many times its usual distance from the best.
KNEE = 6.0


def metric_for(context: Context) -> Metric:
    """Two random points of the box lie √(n / 6) apart, so the kernel is scaled to that."""
    unit = context.space.dimension / 12
    kernel = Kernel(slope=1 / unit, curvature=1 / unit**2, length=LENGTH * unit**0.5, separable=SEPARABLE / unit)
    return Metric(context.space, context.rng, kernel.with_trend(TREND), WEIGHT_SPREAD)


class Landscape:
    """The metric is learnt from the objective, and serves the constraints too."""

    def __init__(self, context: Context, metric: Metric, lessons: int) -> None:
        self._context, self._metric, history = context, metric, context.history
        self.lower, self.upper = context.space.box(context.best.z, UNBOUNDED_REACH)
        self.span: Vector = np.maximum(self.upper - self.lower, 1e-9)
        self._middle = np.where(context.space.categorical, context.best.z, (self.lower + self.upper) / 2)
        #: Those that the model holds, the best first.
        self.rows = self._training_rows()
        points, values = self._coordinates(history.z[self.rows]), self._values()
        for _ in range(lessons):
            metric.learn(points, values[:, 0])
        self.process: Process = metric.process(points, values)
        self._amplitudes = self.process.amplitudes
        #: The best point's objective, on the model's scale.
        self.to_beat = float(values[0, 0])
        self.nugget = metric.nugget

    def places(self, points: Matrix) -> Matrix:
        return self._metric(self._coordinates(points))

    def promise(self, means: Matrix, variances: Vector, daring: float) -> Vector:
        """The logarithm of the expected improvement, times the chance that the constraints hold.

        `daring` multiplies the objective's standard deviation.
        """
        deviations = np.sqrt(np.maximum(variances, 1e-12))[:, None] * self._amplitudes
        scores: Vector = log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1)
        if self._context.best.feasible:
            deviation = daring * deviations[:, 0]
            scores += np.log(deviation) + log_improvement((self.to_beat - means[:, 0]) / deviation)
        return scores

    def _coordinates(self, points: Matrix) -> Matrix:
        return coordinates(self._context.space, points, self._middle, self.span)

    def _training_rows(self) -> Indices:
        """The best and the latest, one of each cell: a descent leaves a cluster that would crowd out the rest."""
        context, history, space = self._context, self._context.history, self._context.space
        rows = history.working_set()
        rows = rows[np.lexsort((history.f[rows], history.h[rows], history.h_extreme[rows]))]
        offsets = space.fold(history.z[rows] - context.best.z)
        cells = np.where(space.discrete, offsets, np.rint(offsets / self.span * CELLS))
        rows = rows[np.sort(np.unique(cells @ np.cos(np.arange(1.0, space.dimension + 1)), return_index=True)[1])]
        half = min(POINTS + POINTS_PER_WORKER * (context.width - 1), MAX_POINTS) // 2
        return np.append(rows[:half], np.sort(rows[half:])[-half:])

    def _values(self) -> Matrix:
        """On scales that turn logarithmic beyond each output's usual size, so that a few huge values drown nothing."""
        history, rows = self._context.history, self.rows
        values, known = np.column_stack([history.f[rows], history.c[rows]]).clip(-HUGE, HUGE), history.known(rows)
        # A value that is not known counts as the worst, which keeps the search away from failures.
        values = np.where(known, values, values.max(axis=0, where=known, initial=-HUGE))
        gaps, c = values[:, 0] - values[:, 0].min(), values[:, 1:]
        objective = np.log1p(gaps / (KNEE * np.median(gaps[gaps > 0]))) if gaps.any() else gaps
        sizes = np.quantile(np.abs(c), 0.7, axis=0) + 1e-9 * np.abs(c).max(axis=0) + 1e-100
        constraints = np.arcsinh(c / sizes)
        # One that rests at 0 hides how well it is met, which is taken to be as well as it is broken elsewhere.
        excess = constraints.sum(axis=0) / np.maximum((c > 0).sum(axis=0), 1)
        constraints = np.where((c == 0) & (c.min(axis=0) == 0), -excess - 1e-9, constraints)
        return np.column_stack([(objective - objective.mean()) / (objective.std() or 1), constraints])
