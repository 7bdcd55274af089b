"""A Gaussian process of each output, on a scale and in a metric of its own, learnt as the run goes on."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.methods.fronts.cells import LOGISTIC
from dfopt.core.methods.fronts.regions import Region
from dfopt.core.methods.protocol import Context
from dfopt.core.models.metric import Metric
from dfopt.core.models.process import Kernel, Process

#: Stands among the outputs for whether an evaluation works at all.
FAILURE = -1
#: The shares of an output's usual size, to choose among, above which it is taken on a log scale.
KNEES = (0.01, 0.1, 0.5, 3.0, 100.0)
KERNEL, WEIGHT_SPREAD = Kernel(length=1.0, is_smooth=True), 1.5
#: The outputs whose metrics are learnt at one proposal; and the constraints that get a model of their own.
METRICS_PER_FIT, MOST_CONSTRAINT_MODELS = 4, 8


class Models:
    """Those of the objectives, of the constraints that may bind in a region, and of failure if there has been any."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._count = context.history.objectives.shape[1]
        self._by_output: dict[int, OutputModel] = {}
        self._constraints: list[OutputModel] = []

    def fit(self, region: Region) -> None:
        context = self._context
        points, outputs = region.coordinates(context.history.z[region.rows]), self._outputs(region)
        for output in sorted(outputs.keys() - self._by_output.keys()):
            self._by_output[output] = OutputModel(context)
        taught = sorted(outputs, key=lambda output: self._by_output[output].lessons)[:METRICS_PER_FIT]
        for output, (values, known) in outputs.items():
            model, known = self._by_output[output], known if known.any() else ~known
            values = np.nan_to_num(values[known]).clip(-1e100, 1e100)
            steps = (1 + (len(points) < 30) + 5 * (model.lessons < 3)) * (output in taught)
            model.fit(points[known], values, float(values.min()) if 0 <= output < self._count else 0.0, steps)
        self._constraints = [self._by_output[output] for output in outputs if not 0 <= output < self._count]

    def objectives(self, places: Matrix) -> tuple[Matrix, Matrix]:
        """The likeliest values, and their standard deviations."""
        means, deviations = np.array([self._by_output[at](places) for at in range(self._count)]).transpose(1, 2, 0)
        return means, deviations

    def log_chance(self, places: Matrix, spread: float = 1.0) -> Vector:
        """That an evaluation works and is feasible."""
        chances = np.zeros(len(places))
        for means, deviations in (model.warped(places) for model in self._constraints):
            chances -= np.logaddexp(0, means / (LOGISTIC * spread * deviations))
        return chances

    def _outputs(self, region: Region) -> dict[int, tuple[Vector, Mask]]:
        """The values to model, and which of them are true ones."""
        history, rows = self._context.history, region.rows
        known = np.hstack([history.known_objectives(rows), history.known(rows)[:, 1:]])
        outputs = {at: (history.objectives[rows, at], known[:, at]) for at in range(self._count)}
        c, is_true = history.c[rows], known[:, self._count :]
        least, greatest = c.min(axis=0, where=is_true, initial=np.inf), c.max(axis=0, where=is_true, initial=-np.inf)
        may_bind = np.flatnonzero((greatest > (least - greatest) / 4) & is_true.any(axis=0))
        may_bind = may_bind[np.argsort(-((c > 0) & is_true).sum(axis=0)[may_bind], kind="stable")]
        for at in may_bind[:MOST_CONSTRAINT_MODELS].tolist():
            values = c[:, at]
            if least[at] == 0:  # it is clipped, or says only yes or no
                values = np.where(values == 0, -np.median(values[(values > 0) & is_true[:, at]]), values)
            outputs[self._count + at] = values, is_true[:, at]
        fails = ~known.all(axis=1) | (c[:, may_bind[MOST_CONSTRAINT_MODELS:]] > 0).any(axis=1)
        if fails.any():
            outputs[FAILURE] = np.where(fails, 1.0, -1.0), np.ones(len(rows), dtype=bool)
        return outputs


class OutputModel:
    """Values far from an anchor are taken on a log scale, so that a few huge ones do not drown the rest."""

    def __init__(self, context: Context) -> None:
        self._metric = Metric(context.space, context.rng, KERNEL, WEIGHT_SPREAD)
        self._knee = len(KNEES) - 2
        self.lessons = 0

    def fit(self, points: Matrix, values: Vector, anchor: float, steps: int) -> None:
        """`steps` are those by which the metric is learnt. Now and then another knee is tried."""
        gaps = values - anchor
        usual = float(np.median(np.abs(gaps[gaps != 0]))) if gaps.any() else 1e-100
        knees = [self._knee]
        self.lessons += bool(steps)
        if steps and self.lessons % 3 == 0:
            knees.append(min(max(self._knee + (1 if self.lessons % 2 else -1), 0), len(KNEES) - 1))
        least = np.inf
        for knee in dict.fromkeys(knees):
            size = KNEES[knee] * usual
            warped = np.arcsinh(gaps / size)
            offset, spread = float(warped.mean()), float(warped.std()) or 1e-9
            standard = (warped - offset) / spread
            for _ in range(steps if knee == knees[0] else 0):
                self._metric.learn(points, standard)
            process = self._metric.process(points, standard[:, None])
            misfit = process.misfit + float(np.log(spread * np.hypot(size, gaps)).sum())
            if knee == knees[0] or misfit < least:
                least, self._knee, self._process, self._scale = misfit, knee, process, (anchor, size, offset, spread)

    def warped(self, points: Matrix) -> tuple[Vector, Vector]:
        """The mean and the standard deviation on its own scale, where the anchor is 0."""
        means, variances, _ = self._process.forecast(self._metric(points))
        _, _, offset, spread = self._scale
        return offset + spread * means[:, 0], spread * self._amplitude * np.sqrt(variances)

    def __call__(self, points: Matrix) -> tuple[Vector, Vector]:
        """The median, and a standard deviation that is right for values below it."""
        means, deviations = self.warped(points)
        anchor, size, _, _ = self._scale
        middle, low = np.sinh(np.clip([means, means - 2 * deviations], [[-5], [-8]], 200))
        return anchor + size * middle, size * (middle - low) / 2

    def from_others(self, points: Matrix, sites: Mask, values: Vector, errors: Vector) -> tuple[Vector, Vector]:
        """The mean at each point and its deviation, without that point's own value. It was fitted to the `sites`."""
        anchor, size, offset, spread = self._scale
        standard = ((np.arcsinh((values - anchor) / size) - offset) / spread)[sites]
        nuggets = (errors / (spread * np.hypot(size, values - anchor)) / self._amplitude)[sites] ** 2
        unexplained = max(self._metric.nugget - float(np.median(nuggets)), 1e-9)
        process = Process(self._process.kernel, self._process.points, standard[:, None], nuggets + unexplained)
        means, variances, _ = process.forecast(self._metric(points))
        precisions = process.precision.diagonal()
        means[sites, 0] = standard - process.weights[:, 0] / precisions
        variances[sites] = (1 / precisions - nuggets - unexplained).clip(min=0)
        gaps = size * np.sinh((offset + spread * means[:, 0]).clip(-200, 200))
        return anchor + gaps, spread * self._amplitude * np.sqrt(variances + unexplained) * np.hypot(size, gaps)

    @property
    def _amplitude(self) -> float:
        return max(float(self._process.amplitudes[0]), 1e-6)
