"""A Gaussian process for the mean of each residual of a fit, whose squares are then summed.

The mean of a noisy sum of squares is that sum plus the variance of the noise. A model of the sum itself would trade
misfit for quiet, wherever the noise depends on the parameters, and would waste all that each residual shows.
"""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.evidence.uncertainty import Slopes
from dfopt.core.methods.noise.model import PRIOR_WIDTH, Data, Shape
from dfopt.core.models.process import Process

#: The likeliest shape of a residual.
SQUARES_PRIOR = Shape(3.0, 0.1, 0.1, 2.0)
#: The noise of a curve may be one number, so the shape is learnt as if from no more than so many residuals.
MAX_INDEPENDENT = 10
#: A point whose residuals are this many times as far from the middle as is usual counts ever less.
OUTLIER_RATIO = 4.0
#: In choosing where to draw, a departure of the residuals from a straight line counts this many times.
BEND_WEIGHT = 10.0
#: What the noise does to the parameters is widened by this, as the model also errs by smoothing.
SMOOTHING_WIDENING = 1.4


class SquaresModel:
    """`data` has a column for each residual. `variances` are those of a draw at each point, over that at `best`."""

    def __init__(self, data: Data, shape: Shape, best: Vector, variances: Vector | None = None) -> None:
        self.shape, self._data, self._best = shape, data, best
        self._middle = np.median(data.means, axis=0)
        rest = data.means - self._middle
        lengths = np.linalg.norm(rest, axis=1)
        self._variances = variances = np.ones(len(rest)) if variances is None else variances
        outlying = (lengths / (OUTLIER_RATIO * np.median(lengths) + 1e-100)).clip(1, 1e10) ** 4
        self._nuggets = variances * outlying / data.counts
        self._process = process = Process(shape.kernel, data.points, rest, self._nuggets)
        self._inverse = process.precision
        #: Each stands for the noise in a point's mean: what the other points fail to foretell, at the right size.
        self._errors = process.weights * np.sqrt(self._nuggets / self._inverse.diagonal())[:, None]
        self._gram = process.weights @ process.weights.T
        energy = float((rest * process.weights).sum() + (data.squares.sum(axis=1) / variances).sum()) + 1e-300
        draws = float(data.counts.sum())
        self.misfit = float(draws / 2 * np.log(energy) + process.volume)
        self.misfit *= min(rest.shape[1], MAX_INDEPENDENT)
        self.misfit += float(np.square(np.log(np.divide(shape, SQUARES_PRIOR)) / PRIOR_WIDTH).sum()) / 2
        #: Each point's own sum of squares, less what its noise adds.
        self.values = np.square(data.means).sum(axis=1) - energy / draws * self._nuggets
        self._tangent = self._process.cross(best + 1e-4 * np.eye(len(best) + 1, len(best), -1))
        self._tangent[1:] = (self._tangent[1:] - self._tangent[0]) / 1e-4
        here = self._middle + self._tangent[0] @ process.weights
        sums = np.square(here + self._errors / np.sqrt(self._nuggets)[:, None]).sum(axis=1)
        #: The standard deviation of one draw of the sum, at the best point.
        self.noise = float(sums.std())

    @property
    def variances(self) -> Vector:
        """As this fit shows them. They change smoothly, since weights that follow each draw would bias skewed noise."""
        data = self._data
        seen = np.square(self._errors).sum(axis=1) * self._variances / self._nuggets + data.squares.sum(axis=1)
        logs = np.log(seen / data.counts + 0.1 * np.median(seen) + 1e-300)
        points = data.points - data.points.mean(axis=0)
        slopes = np.linalg.solve(points.T @ points + 3 * np.eye(points.shape[1]), points.T @ logs)
        return np.asarray(np.exp(((data.points - self._best) @ slopes).clip(-3, 5)))

    def mean(self, points: Matrix) -> Vector:
        cross, middle = self._process.cross(points), self._middle
        changes = cross @ self._gram + 2 * self._process.weights @ middle
        return np.asarray(middle @ middle + (changes * cross).sum(axis=1))

    def repulsion(self, points: Matrix) -> Vector:
        """Good fits often run on for ever along a curved valley, where no draw tells anything of the best one."""
        bends = self._process.cross(points) - self._tangent[0] - (points - self._best) @ self._tangent[1:]
        return np.asarray(self.mean(points) + BEND_WEIGHT * (bends @ self._gram * bends).sum(axis=1))

    def deviation(self, points: Matrix) -> Vector:
        cross = self._process.cross(points)
        shares, residuals = cross @ self._inverse, self._middle + cross @ self._process.weights
        linear = np.square(2 * shares * (residuals @ self._errors.T)).sum(axis=1)
        return np.asarray(
            np.sqrt(linear + 2 * (shares**2 @ np.square(self._errors @ self._errors.T) * shares**2).sum(1))
        )

    def estimate(self, point: Matrix) -> float:
        """The sum at one point, less what the model's own error adds to it."""
        shares = (self._process.cross(point) @ self._inverse)[0]
        return max(float(self.mean(point)[0] - shares**2 @ np.square(self._errors).sum(axis=1)), 0.0)

    def slopes(self, points: Matrix, steps: Vector) -> tuple[Vector, Slopes]:
        """The residuals and their slopes at the first point. Each other is a step from it, along one parameter."""
        cross = self._process.cross(points)
        cross[1:] = (cross[1:] - cross[0]) / steps[:, None]
        shares, errors = cross @ self._inverse, self._errors
        residuals, jacobian = self._middle + cross[0] @ self._process.weights, (cross[1:] @ self._process.weights).T
        # The noise at each point pulls on the gradient of the sum, and so does the way still to go to its least.
        pulls = shares[0, :, None] * (errors @ jacobian) + (shares[1:] * (errors @ residuals)).T
        doubt = shares[1:] * np.square(errors).sum(axis=1) @ shares[1:].T
        return residuals, Slopes(
            jacobian, doubt, self.estimate(points[:1]), np.vstack([SMOOTHING_WIDENING * pulls, residuals @ jacobian])
        )
