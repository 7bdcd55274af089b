"""A Gaussian process for the mean of each noisy output, around the points that may be best.

A point's draws enter through their mean and spread, as in Binois, Gramacy and Ludkovski (2018).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.models.process import Kernel, Process

#: For a constraint: the variances of its slope, curvature and rough part, relative to that of its values.
CONSTRAINT_SHAPE = (1.0, 0.1, 0.01)
LEAST_NUGGET = 1e-9
#: The error that a value far above the least is allowed, as a share of that distance.
HIGH_VALUE_ERROR = 0.15
#: The likeliest variances of slope, curvature and a rough part, relative to the noise's, and that part's length; and
#: the standard deviations of their logarithms.
NOISE_PRIOR, PRIOR_WIDTH = (10.0, 3.0, 3.0, 2.0), (2.0, 2.0, 2.0, 0.5)


class Shape(NamedTuple):
    """The objective's variances, relative to that of its noise; and the rough part's length."""

    slope: float
    curvature: float
    rough: float
    length: float

    @property
    def kernel(self) -> Kernel:
        return Kernel(*self, level=100.0, is_smooth=True)


class Data(NamedTuple):
    #: In coordinates where the region of interest has a radius of about 1.
    points: Matrix
    counts: Vector
    means: Matrix
    squares: Matrix
    #: How many columns of `points` are ordered variables. The rest mark choices.
    ordered: int


class ObjectiveModel:
    """Before any draw, the objective is a bowl that rises by `depth` times the noise across the region.

    A value far above the least counts little, since the function there says little of its floor.
    """

    def __init__(self, data: Data, shape: Shape, noise: float, depth: float) -> None:
        self.shape, self._data, self._depth = shape, data, depth * noise
        self.values = values = data.means[:, 0]
        self._floor = float(np.quantile(values, 0.2, method="lower"))
        doubt = HIGH_VALUE_ERROR * np.maximum((values - self._floor) / noise - depth, 0)
        rest = ((values - self._bowl(data.points)) / noise).clip(-1e50, 1e50)
        nuggets = 1 / data.counts + np.minimum(doubt, 1e50) ** 2
        self._process = Process(shape.kernel, data.points, rest[:, None], nuggets)
        self._scale = noise
        energy = float(rest @ self._process.weights[:, 0] + data.squares[:, 0].sum() / noise**2) + 1e-12
        draws = float(data.counts.sum())
        #: The standard deviation of one draw.
        self.noise = noise * float(np.sqrt(energy / draws))
        #: The negative log-posterior of the shape, up to a constant.
        self.misfit = float(draws / 2 * np.log(energy) + self._process.volume)
        self.misfit += float(np.square(np.log(np.divide(shape, NOISE_PRIOR)) / PRIOR_WIDTH).sum()) / 2

    def mean(self, points: Matrix) -> Vector:
        return np.asarray(self._bowl(points) + self._scale * self._process.mean(points)[:, 0])

    repulsion = mean

    def estimate(self, point: Matrix) -> float:
        return float(self.mean(point)[0])

    def deviation(self, points: Matrix) -> Vector:
        return np.asarray(self.noise * np.sqrt(self._process.forecast(points)[1]))

    def _bowl(self, points: Matrix) -> Vector:
        return np.asarray(self._floor + self._depth * np.square(points[:, : self._data.ordered]).sum(axis=1))


class ConstraintModels:
    """`noise` is the standard deviation of each. Those with a like share of noise have one process."""

    def __init__(self, data: Data, noise: Vector) -> None:
        values = data.means[:, 1:]
        self._middle = np.median(values, axis=0)
        self._scale = np.maximum(1.5 * np.median(np.abs(values - self._middle), axis=0), noise)
        self._scale = np.where(self._scale > 0, self._scale, np.abs(values - self._middle).max(axis=0) + 1e-100)
        kernel = Shape(*CONSTRAINT_SHAPE, 1.0).kernel
        scaled = ((values - self._middle) / self._scale).clip(-1e3, 1e3)
        levels = np.round(2 * np.log10(np.maximum((noise / self._scale) ** 2, LEAST_NUGGET))) / 2
        far = 1e-4 * np.maximum(np.square(data.points).sum(axis=1) - 4, 0) ** 3
        self._groups = [
            (levels == level, Process(kernel, data.points, scaled[:, levels == level], 10**level / data.counts + far))
            for level in np.unique(levels).tolist()
        ]
        energies = np.zeros(len(noise))
        for columns, process in self._groups:
            energies[columns] = (scaled[:, columns] * process.weights).sum(axis=0) * 10 ** levels[columns]
        #: The same, as all these draws now show it. Repeats alone are too few to tell.
        self.noise: Vector = np.sqrt((energies * self._scale**2 + data.squares[:, 1:].sum(axis=0)) / data.counts.sum())

    def mean(self, points: Matrix) -> Matrix:
        values = np.zeros((len(points), len(self._scale)))
        for columns, process in self._groups:
            values[:, columns] = process.mean(points)
        return np.asarray(self._middle + self._scale * values)

    def deviation(self, points: Matrix) -> Matrix:
        values = np.zeros((len(points), len(self._scale)))
        for columns, process in self._groups:
            values[:, columns] = np.sqrt(process.forecast(points)[1])[:, None]
        return np.asarray(self._scale * values)
