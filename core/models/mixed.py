"""A Gaussian process over ordered variables and choices together, so that one choice teaches about another.

Each choice has a place in a small latent space, learnt by likelihood as in Zhang, Tao, Chen and Apley (2020). Choices
that act alike come to lie close together.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import lapack

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.linalg import cholesky
from dfopt.core.models.process import Process, geometry, matern
from dfopt.core.space import Space

#: The likeliest logarithms of the quadratic trend's variance and of the noise's, relative to the rough part's.
TREND, NUGGET = 0.0, -7.0
LEAST_NUGGET = -16.0
#: Variables and choices together. With more, the model would have too few points for each.
MAX_COLUMNS = 150
#: The dimensions in which choices are placed, and how far apart they may well be.
LATENT_DIMENSIONS, LATENT_SPREAD = 2, 0.4
#: The length of a step by which the metric is learnt.
LATENT_RATE = 0.12


class Metric:
    """Takes a point's ordered coordinates and its choices' indicators to the model's coordinates."""

    def __init__(self, ordered: int, counts: list[int], rng: np.random.Generator) -> None:
        self._ordered = ordered
        #: For each indicator, the variable that it belongs to.
        self._owner = np.repeat(np.arange(len(counts)), counts)
        columns = np.repeat(np.arange(len(counts)), LATENT_DIMENSIONS)
        self._is_latent = self._owner[:, None] == columns
        latent = 0.1 * rng.standard_normal(int(self._is_latent.sum()))
        # The logarithms of each ordered variable's weight, of each variable's distance between any two of its
        # choices, of the trend and of the noise; and then the latent places.
        self._prior = np.concatenate([np.zeros(ordered), np.full(len(counts), -1.2), [TREND, NUGGET], 0 * latent])
        self._width = np.concatenate([np.full(ordered + len(counts), 1.5), [3.0, 4.0], LATENT_SPREAD + 0 * latent])
        self._scales = ordered + len(counts)
        self._parameters = self._prior + np.append(np.zeros(self._scales + 2), latent)
        self._momentum, self._power, self._steps = 0 * self._prior, 0 * self._prior, 0

    @classmethod
    def of(cls, space: Space, rng: np.random.Generator) -> Metric:
        start = np.zeros(space.dimension)
        counts = [len(space.neighbours(start, i)) + 1 for i in np.flatnonzero(space.categorical).tolist()]
        return cls(int((~space.categorical).sum()), counts, rng)

    @property
    def trend(self) -> float:
        return float(np.exp(self._parameters[self._scales]))

    @property
    def nugget(self) -> float:
        return float(np.exp(self._parameters[self._scales + 1]))

    def __call__(self, points: Matrix) -> Matrix:
        weights, latent = np.exp(self._parameters[: self._scales]), np.zeros(self._is_latent.shape)
        latent[self._is_latent] = self._parameters[self._scales + 2 :]
        plain = points * np.append(weights[: self._ordered], weights[self._ordered :][self._owner])
        return np.hstack([plain, points[:, self._ordered :] @ latent])

    def learn(self, points: Matrix, values: Vector) -> None:
        """One step of Adam up the posterior density."""
        places = self(points)
        inner, distance = geometry(places, places)
        factor = cholesky(_covariance(inner, distance, self.trend) + self.nugget * np.eye(len(points)))
        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse = np.tril(inverse) + np.tril(inverse, -1).T
        weights = inverse @ values
        # The slope of the log-likelihood, with the amplitude profiled out, by each entry of the covariance.
        by_entry = (np.outer(weights, weights) * len(values) / max(float(values @ weights), 1e-300) - inverse) / 2
        pull = by_entry * (1 + distance) * np.exp(-distance) * (5 / 3)
        by_place = 2 * ((pull + 2 * self.trend * by_entry * (1 + inner)) @ places - pull.sum(axis=1)[:, None] * places)
        by_column = (by_place * places).sum(axis=0)[: points.shape[1]]
        by_choices = np.bincount(self._owner, by_column[self._ordered :], self._scales - self._ordered)
        by_latent = (points[:, self._ordered :].T @ by_place[:, points.shape[1] :])[self._is_latent]
        by_variance = [self.trend * (by_entry * (1 + inner) ** 2).sum(), self.nugget * by_entry.trace()]
        slope = np.nan_to_num(np.concatenate([by_column[: self._ordered], by_choices, by_variance, by_latent]))
        slope = slope.clip(-1e3, 1e3) - (self._parameters - self._prior) / self._width**2
        self._steps += 1
        self._momentum += 0.4 * (slope - self._momentum)
        self._power += max(0.1, 1 / self._steps) * (slope**2 - self._power)
        self._parameters += LATENT_RATE * np.minimum(self._width, 2) * self._momentum / (np.sqrt(self._power) + 0.1)
        self._parameters[self._scales + 1] = max(self._parameters[self._scales + 1], LEAST_NUGGET)


class MixedModel:
    """Each column of `values` at `points`, under one metric. The first is the objective."""

    def __init__(self, metric: Metric, points: Matrix, values: Matrix) -> None:
        self._metric, self._places = metric, metric(points)
        self._covariance = _covariance(*geometry(self._places, self._places), metric.trend)
        self._process = Process(self._covariance, metric.nugget, values)
        self._amplitudes = np.sqrt(np.maximum((values * self._process.weights).mean(axis=0), 1e-12))
        self.misfit = self._process.misfit

    @staticmethod
    def suits(space: Space) -> bool:
        return space.dimension + len(space.indicators(np.zeros((1, space.dimension))).T) <= MAX_COLUMNS

    def __call__(self, points: Matrix) -> tuple[Matrix, Matrix]:
        """The mean and the standard deviation of each column."""
        means, variances = self._predict(self._process, points)
        return means, np.sqrt(variances)[:, None] * self._amplitudes

    def from_others(self, points: Matrix, sites: Mask, values: Vector, noise: Vector) -> tuple[Vector, Vector]:
        """The same for one column whose noise is known, where each of the model's own points, `sites`, is left out."""
        nuggets = (noise / self._amplitudes[0]) ** 2
        unexplained = max(self._metric.nugget - float(np.median(nuggets)), 1e-9)
        process = Process(self._covariance, nuggets + unexplained, values)
        means, variances = self._predict(process, points)
        precisions = process.solve(np.eye(len(values))).diagonal()
        means[sites], variances[sites] = values - process.weights / precisions, 1 / precisions - nuggets - unexplained
        return means, self._amplitudes[0] * np.sqrt(variances.clip(min=0) + unexplained)

    def _predict(self, process: Process, points: Matrix) -> tuple[Matrix, Vector]:
        places = self._metric(points)
        cross = _covariance(*geometry(places, self._places), self._metric.trend)
        prior = 1 + self._metric.trend * (1 + np.einsum("ij,ij->i", places, places)) ** 2
        return cross @ process.weights, process.variance(cross, prior, 1e-14)


def _covariance(inner: Matrix, distance: Matrix, trend: float) -> Matrix:
    """A Matérn covariance of smoothness 5/2, plus that of a quadratic."""
    return np.asarray(matern(distance) + trend * (1 + inner) ** 2)
