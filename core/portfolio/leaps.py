"""Long moves of a few variables at a time, screened by a model: after DYCORS (Regis and Shoemaker, 2013)."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.context import Context, Proposal
from dfopt.core.evolution.cma import Cma
from dfopt.core.history import Record
from dfopt.core.models.landscape import Landscape
from dfopt.core.portfolio.restarts import elsewhere

CANDIDATES = 100
ATTEMPTS = 5
LEAPS_PER_MODEL = 3


class Leaps:
    """Each point is the best predicted among random moves from the best point that keep clear of known ones.

    It crosses the ridges, plateaus and infeasible gaps at which a descent stops.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._landscape: Landscape | None = None
        self._count = 0
        self.finished = False

    @property
    def is_lost(self) -> bool:
        """Whether the best point breaks a constraint that has had the same value at every recent point."""
        history, best = self._context.history, self._context.best
        if best.feasible or len(history) <= len(best.z):
            return False
        c = history.c[-100:][:, best.c > 0]
        return bool((~(c < best.c[best.c > 0])).all(axis=0)[(c == best.c[best.c > 0]).mean(axis=0) > 0.3].any())

    def observe(self, record: Record) -> None:
        pass

    def propose(self) -> Proposal | None:
        context = self._context
        if self.is_lost and (proposal := context.fresh(elsewhere(context, context.rng.random() < 0.7), "sample")):
            return proposal
        for _ in range(ATTEMPTS):
            size = 2.0 ** context.rng.uniform(-1, 2)
            points = self._candidates(size)
            for z in points[np.argsort(self._scores(points, size))[:ATTEMPTS]]:
                if proposal := context.fresh(z, "leap"):
                    return proposal
        self.finished = True
        return None

    def _candidates(self, size: float) -> Matrix:
        space, rng = self._context.space, self._context.rng
        moves = size * rng.standard_normal((CANDIDATES, space.dimension))
        moves[:, space.categorical] = (space.upper - space.lower)[space.categorical] * rng.uniform(
            -1, 1, (CANDIDATES, 1)
        )
        is_moved = rng.random(moves.shape) < rng.uniform(0, min(1, 3 / space.dimension))
        is_moved[np.arange(CANDIDATES), rng.integers(space.dimension, size=CANDIDATES)] = True
        return (self._context.best.z + moves * is_moved).clip(space.lower, space.upper)

    def _scores(self, points: Matrix, size: float) -> Vector:
        context, history = self._context, self._context.history
        if self._landscape is None or self._count % LEAPS_PER_MODEL == 0:
            spread = Cma(context.best.z, 1.0, diagonal=True)
            spread.generations = self._count // LEAPS_PER_MODEL
            self._landscape = Landscape(history, spread, self._landscape.noise if self._landscape else 1e-3)
        self._count += 1
        known = np.vstack([history.z[-300:], context.best.z, *(proposal.z for proposal in context.pending.values())])
        crowding = np.maximum(1 - cdist(points, known).min(axis=1) / (0.5 * size), 0)
        values = np.nan_to_num(self._landscape.predict(points))
        values /= np.maximum(values.std(axis=0), 1e-6 * np.abs(values).max(axis=0)) + 1e-300
        caution = 10 ** context.rng.uniform(-1, 1) if context.best.feasible else 100
        scores: Vector = values[:, 0] + caution * np.linalg.norm(np.maximum(values[:, 1:], 0), axis=1) + 1e3 * crowding
        return scores
