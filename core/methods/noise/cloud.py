"""Points that are spread over all that the noise leaves in doubt."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.space import Space

#: Along a variable that changes nothing, it spreads to about this many first steps, or to 1 if that is more.
WIDEST = 30.0
MAX_CONDITION = 1e12
CHOICE_DISTANCE = 0.7
#: The cloud's particles, their moves after each fit, and the share of its ellipsoid that they then renew.
CLOUD_SIZE, CLOUD_MOVES, CLOUD_RATE = 64, 4, 0.25


class Cloud:
    """Particles that follow the distribution exp(-energy) by Metropolis moves, and the ellipsoid that they fill."""

    def __init__(self, space: Space, rng: np.random.Generator, center: Vector, covariance: Matrix) -> None:
        self._space, self._rng = space, rng
        self.ordered = ordered = ~space.categorical
        self._mean, self._covariance = center[ordered], covariance[np.ix_(ordered, ordered)]
        self._decompose()
        self.points: Matrix = np.tile(center, (max(CLOUD_SIZE, 5 * space.dimension), 1))

    @property
    def axes(self) -> Matrix:
        """Columns that take the model's coordinates to moves of the ordered variables."""
        return np.asarray(self._root * math.sqrt(max(len(self._mean), 1)))

    def coordinates(self, points: Matrix) -> Matrix:
        """For the model: a particle's usual distance is 1, and each choice has a column of its own."""
        white = self._white(points) / math.sqrt(max(len(self._mean), 1))
        if self.ordered.all():
            return white
        return np.hstack([white, CHOICE_DISTANCE / math.sqrt(2) * self._space.indicators(points)])

    def frozen(self) -> Callable[[Matrix], Matrix]:
        """`coordinates`, as they are now."""
        return copy.copy(self).coordinates

    def move(self, energy: Callable[[Matrix], Vector]) -> None:
        space, rng, ordered = self._space, self._rng, self.ordered
        count, dimension = len(self.points), len(self._mean)
        widest = np.maximum(WIDEST, 1 / space.unit[ordered])

        def total(points: Matrix) -> Vector:
            tether = np.square((points[:, ordered] - self._mean) / (widest + np.abs(self._mean) / 10)).sum(axis=1) / 2
            return np.where(space.contains(points), energy(space.snap_all(points)) + tether, np.inf)

        now = total(self.points)
        for turn in range(CLOUD_MOVES):
            white, draws = self._white(self.points), rng.standard_normal((count, dimension))
            # By turns a random walk, which finds the tails, and a move that keeps the ellipsoid's own distribution.
            moved = (
                white + 1.7 / math.sqrt(max(dimension, 1)) * draws
                if turn % 2
                else 0.7 * white + math.sqrt(0.51) * draws
            )
            bias = 0.0 if turn % 2 else (np.square(moved) - np.square(white)).sum(axis=1) / 2
            trial = self.points.copy()
            trial[:, ordered] = self._mean + moved @ self._root.T
            if not ordered.all():
                is_changed = (rng.random(trial.shape) < 0.3 / (~ordered).sum()) & ~ordered
                trial = np.where(is_changed, space.random_choices(rng, trial), trial)
            then = total(trial)
            is_taken = np.log(rng.random(count)) < now - then + bias
            self.points[is_taken], now[is_taken] = trial[is_taken], then[is_taken]
        # A particle that is left high up would stretch the ellipsoid for long.
        is_stranded = ~(now <= np.quantile(now, 0.3, method="lower") + 6 + 1.5 * dimension)
        if not is_stranded.all():
            self.points[is_stranded] = rng.choice(self.points[~is_stranded], int(is_stranded.sum()))
        self._mean = self.points[:, ordered].mean(axis=0)
        offsets = self.points[:, ordered] - self._mean
        self._covariance += CLOUD_RATE * (offsets.T @ offsets / count - self._covariance)
        self._decompose()

    def _white(self, points: Matrix) -> Matrix:
        return np.asarray(((points[:, self.ordered] - self._mean) @ self._inverse.T).clip(-1e6, 1e6))

    def _decompose(self) -> None:
        variances, basis = np.linalg.eigh(self._covariance)
        least = max(variances.max(initial=0) / MAX_CONDITION, 1e-26 * (1 + float(self._mean @ self._mean)))
        lengths = np.sqrt(np.maximum(variances, least))
        self._root, self._inverse = basis * lengths, (basis / lengths).T
