"""Learns by likelihood how much each variable matters to a Gaussian process, and how rough and noisy its function is.

Each choice has a place in a small latent space, as in Zhang, Tao, Chen and Apley (2020). Choices that act alike come to
lie close together, so that one teaches about another.
"""

from __future__ import annotations

import math

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.models.process import Kernel, Process
from dfopt.core.space import Space

#: Variables and choices together. With more, a model would have too few points for each.
MAX_COLUMNS = 150
#: The likeliest logarithm of the noise's variance, and the least.
NUGGET, LEAST_NUGGET = -7.0, -16.0
#: The standard deviations of the logarithms of the kernel's length, of its trend and of the noise.
KERNEL_WIDTHS = (1.0, 2.5, 3.5)
#: The likeliest logarithm of the distance between two choices.
CHOICE_WEIGHT = -1.2
#: The dimensions in which choices are placed, and how far apart they may well be.
LATENT_DIMENSIONS, LATENT_SPREAD = 2, 0.4
LEARNING_RATE = 0.12


def coordinates(space: Space, points: Matrix, center: Vector, unit: Vector) -> Matrix:
    """What a metric is given: the ordered variables in these units, and then an indicator for each choice."""
    ordered = (space.fold(points - center) / unit)[:, ~space.categorical].clip(-10, 10)
    if not space.categorical.any():
        return ordered
    return np.hstack([ordered, space.indicators(points) - space.indicators(center[None])])


class Metric:
    """`kernel` is the likeliest before any point is known. Log weights of variables may vary by `spread`."""

    def __init__(self, space: Space, rng: np.random.Generator, kernel: Kernel, spread: float) -> None:
        start = np.zeros(space.dimension)
        counts = [len(space.neighbours(start, i)) + 1 for i in np.flatnonzero(space.categorical).tolist()]
        self._kernel, self._ordered, self._variables = kernel, space.dimension - len(counts), space.dimension
        #: For each column of a point, the variable that it belongs to.
        self._owner = np.repeat(np.arange(space.dimension), [1] * self._ordered + counts)
        self._is_latent = self._owner[:, None] == np.repeat(
            np.arange(self._ordered, space.dimension), LATENT_DIMENSIONS
        )
        places = int(self._is_latent.sum())
        # The logarithms of each variable's weight; the latent places; the logarithms of length, trend and noise.
        sizes = self._ordered, len(counts), places
        self._prior = np.append(np.repeat([0, CHOICE_WEIGHT, 0], sizes), [0, 0, NUGGET])
        self._width = np.append(np.repeat([spread, 1.5, LATENT_SPREAD], sizes), KERNEL_WIDTHS)
        self._parameters = self._prior.copy()
        self._parameters[self._variables : -3] = 0.1 * rng.standard_normal(places)
        self._momentum, self._power, self.steps = 0 * self._prior, 0 * self._prior, 0

    @staticmethod
    def suits(space: Space) -> bool:
        return 0 < space.dimension + len(space.indicators(np.zeros((1, space.dimension))).T) <= MAX_COLUMNS

    @property
    def kernel(self) -> Kernel:
        length, trend = np.exp(self._parameters[-3:-1]).tolist()
        return self._kernel.with_trend(trend)._replace(length=length * self._kernel.length)

    @property
    def nugget(self) -> float:
        return math.exp(self._parameters[-1])

    def __call__(self, points: Matrix) -> Matrix:
        """The places of these points, as the kernel sees them."""
        latent = np.zeros(self._is_latent.shape)
        latent[self._is_latent] = self._parameters[self._variables : -3]
        return np.hstack([points * np.exp(self._parameters[self._owner]), points @ latent])

    def process(self, points: Matrix, values: Matrix) -> Process:
        return Process(self.kernel, self(points), values, self.nugget)

    def learn(self, points: Matrix, values: Vector) -> None:
        """One step of Adam up the posterior density."""
        process, columns = self.process(points, values[:, None]), points.shape[1]
        weights = process.weights / process.amplitudes
        # The slope of the log-likelihood, with the amplitude profiled out, by each entry of the covariance.
        by_entry = (weights * weights.T - process.precision) / 2
        by_place, by_length, by_trend = process.kernel.derivatives(process.points, by_entry)
        by_weight = np.bincount(self._owner, (by_place * process.points).sum(axis=0)[:columns])
        by_latent = (points.T @ by_place[:, columns:])[self._is_latent]
        slope = np.concatenate([by_weight, by_latent, [by_length, by_trend, self.nugget * by_entry.trace()]])
        slope = np.nan_to_num(slope).clip(-1e3, 1e3) - (self._parameters - self._prior) / self._width**2
        self.steps += 1
        self._momentum += 0.4 * (slope - self._momentum)
        self._power += max(0.1, 1 / self.steps) * (slope**2 - self._power)
        self._parameters += LEARNING_RATE * np.minimum(self._width, 2) * self._momentum / (np.sqrt(self._power) + 0.1)
        self._parameters[-1] = max(self._parameters[-1], LEAST_NUGGET)
