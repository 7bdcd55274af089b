"""The search distribution of CMA-ES, with the default parameters of Hansen's tutorial."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix, Vector

#: Above this many variables a full covariance takes too long to learn, and only the variances are adapted.
MAX_FULL_DIMENSION = 100
MAX_CONDITION = 1e14


def default_population(dimension: int) -> int:
    return 4 + int(3 * math.log(max(dimension, 1)))


def parent_weights(count: int) -> Vector:
    """The weights of the better half of `count` ranked points. They sum to 1."""
    weights = math.log((count + 1) / 2) - np.log(np.arange(1.0, count // 2 + 1))
    normalized: Vector = weights / weights.sum()
    return normalized


class Cma:
    """The normal distribution N(mean, sigma² C), adapted to ranked points.

    `mean` and `sigma` may be assigned between updates. With `active`, the worse half of the points shrinks C along
    their steps. With `diagonal`, the default for many variables, C stays diagonal and an update takes linear time.

    >>> rng, cma = np.random.default_rng(0), Cma(np.ones(3), 0.5)
    >>> for _ in range(60):
    ...     points = cma.sample(rng, cma.population)
    ...     cma.update(points[np.argsort(np.square(points).sum(axis=1))])
    >>> bool(np.abs(cma.mean).max() < 1e-2)
    True
    """

    def __init__(
        self,
        mean: Vector,
        sigma: float,
        population: int | None = None,
        *,
        active: bool = False,
        diagonal: bool | None = None,
    ) -> None:
        dimension = len(mean)
        self.mean: Vector = np.array(mean, dtype=float)
        self.sigma = float(sigma)
        self.population = population or default_population(dimension)
        self.generations = 0
        self.diagonal = dimension > MAX_FULL_DIMENSION if diagonal is None else diagonal
        self._active = active
        self._covariance: Matrix = np.ones(dimension) if self.diagonal else np.eye(dimension)  # then its diagonal alone
        self._sigma_path: Vector = np.zeros(dimension)
        self._covariance_path: Vector = np.zeros(dimension)
        self._axes: Matrix = np.empty((0, 0))
        self._decompose()

    @property
    def deviations(self) -> Vector:
        """The standard deviation of each variable, without sigma."""
        return np.sqrt(self._covariance if self.diagonal else self._covariance.diagonal())

    def directions(self, rng: np.random.Generator, count: int) -> Matrix:
        """Draws from N(0, C)."""
        draws = rng.standard_normal((count, len(self.mean))) * self.lengths
        return draws if self.diagonal else draws @ self._axes.T

    def sample(self, rng: np.random.Generator, count: int) -> Matrix:
        return self.mean + self.sigma * self.directions(rng, count)

    def whiten(self, directions: Matrix) -> Matrix:
        """Each row times the inverse square root of C. Its norm is then the Mahalanobis length."""
        if self.diagonal:
            return directions / self.lengths
        return (directions @ self._axes / self.lengths) @ self._axes.T

    def update(self, ranked_points: Matrix) -> None:
        """Learn from two points or more, best first. They need not have come from `sample`."""
        sigma = self.sigma
        self.mean = self.mean + sigma * self.adapt((np.asarray(ranked_points) - self.mean) / sigma)

    def adapt(self, ranked_directions: Matrix, stride: float = 1.0) -> Vector:
        """Update C and sigma, and return the move of the mean, in units of sigma.

        `stride` is the share of the parents' mean direction by which the mean really moves.
        """
        count, dimension = ranked_directions.shape
        rates = _rates(dimension, count, self._active, self.diagonal)
        # A repaired or injected point may lie where no draw would, and must not blow up the distribution.
        white = self.whiten(ranked_directions)
        lengths = np.maximum(np.linalg.norm(white, axis=1), 1e-150)
        shrink = np.minimum(1, (math.sqrt(dimension) + 2 * dimension / (dimension + 2)) / lengths)
        steps, parents = ranked_directions * shrink[:, None], count // 2
        move: Vector = stride * rates.weights[:parents] @ steps[:parents]
        white_move = stride * (rates.weights * shrink)[:parents] @ white[:parents]

        self.generations += 1
        self._sigma_path = _cumulate(self._sigma_path, white_move, rates.sigma_path, rates.mass)
        expected = math.sqrt(dimension) * (1 - 1 / (4 * dimension) + 1 / (21 * dimension**2))
        ratio = float(np.linalg.norm(self._sigma_path)) / expected
        self.sigma *= math.exp(min(1.0, rates.sigma_path / rates.damping * (ratio - 1)))
        # While sigma is growing fast, C must not grow too.
        steady = ratio / math.sqrt(1 - (1 - rates.sigma_path) ** (2 * self.generations)) < 1.4 + 2 / (dimension + 1)
        self._covariance_path = path = _cumulate(self._covariance_path, steady * move, rates.path, rates.mass)

        weights = rates.weights.copy()
        weights[parents:] *= dimension / (shrink * lengths)[parents:] ** 2  # keeps C positive definite
        kept = 1 - rates.rank_one * (1 - (not steady) * rates.path * (2 - rates.path))
        kept -= rates.rank_mu * rates.weights.sum()
        if self.diagonal:
            learnt = rates.rank_one * path**2 + rates.rank_mu * weights @ steps**2
        else:
            learnt = rates.rank_one * np.outer(path, path) + rates.rank_mu * (steps.T * weights) @ steps
        self._covariance = kept * self._covariance + learnt
        self._drift += rates.rank_one + rates.rank_mu
        if self.diagonal or self._drift > 0.5 / dimension:
            self._decompose()
        return move

    def _decompose(self) -> None:
        variances = self._covariance
        if not self.diagonal:
            variances, self._axes = np.linalg.eigh(self._covariance)
        floor = max(variances.max(initial=0) / MAX_CONDITION, 1e-200)
        if (variances < floor).any():
            variances = np.maximum(variances, floor)
            self._covariance = variances if self.diagonal else (self._axes * variances) @ self._axes.T
        #: The lengths of C's principal axes, without sigma.
        self.lengths: Vector = np.sqrt(variances)
        self._drift = 0.0  # the share of C that has been replaced since


def _cumulate(path: Vector, move: Vector, rate: float, mass: float) -> Vector:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mass) * move


class _Rates(NamedTuple):
    weights: Vector
    #: The effective number of parents.
    mass: float
    sigma_path: float
    damping: float
    path: float
    rank_one: float
    rank_mu: float


@lru_cache(maxsize=256)
def _rates(dimension: int, count: int, active: bool, diagonal: bool) -> _Rates:
    positive = parent_weights(count)
    mass = float(1 / (positive @ positive))
    speed = (dimension + 2) / 3 if diagonal else 1  # n variances are learnt faster than n² covariances
    rank_one = min(0.5, speed * 2 / ((dimension + 1.3) ** 2 + mass))
    rank_mu = min(1 - rank_one, speed * 2 * (mass - 1.75 + 1 / mass) / ((dimension + 2) ** 2 + mass))
    negative = np.zeros(count - len(positive))
    if active:
        negative = np.minimum(math.log((count + 1) / 2) - np.log(np.arange(len(positive) + 1.0, count + 1)), 0)
        negative_mass = float(negative.sum() ** 2 / (negative @ negative))
        definite = (1 - rank_one - rank_mu) / (dimension * rank_mu)
        negative *= min(1 + rank_one / rank_mu, 1 + 2 * negative_mass / (mass + 2), definite) / -negative.sum()
    sigma_path = (mass + 2) / (dimension + mass + 5)
    damping = 1 + 2 * max(0.0, math.sqrt((mass - 1) / (dimension + 1)) - 1) + sigma_path
    path = (4 + mass / dimension) / (dimension + 4 + 2 * mass / dimension)
    return _Rates(np.concatenate([positive, negative]), mass, sigma_path, damping, path, rank_one, rank_mu)
