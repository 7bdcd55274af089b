"""Long moves of a few variables at a time, screened by a model: after DYCORS (Regis and Shoemaker, 2013)."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.evolution.cma import Cma
from dfopt.core.methods.protocol import Context, Proposal, Proposer, Record
from dfopt.core.methods.restarts import elsewhere
from dfopt.core.models.local import by_promise
from dfopt.core.models.regional import RegionalModel

ATTEMPTS = 5
LEAPS_PER_MODEL = 4
#: The random moves among which a leap is the best predicted, and the most variables that it moves, on average.
LEAP_CANDIDATES, LEAP_VARIABLES = 100, 3
#: A crossing starts from a point with at least this share of the greatest gain seen at any infeasible one.
MIN_GAIN_SHARE = 0.2
#: The share of that point's gain beyond which more is not sought.
ENOUGH_GAIN_SHARE = 0.3
#: The chance of feasibility that is granted to a point far from all that are known.
FAR_FEASIBLE_CHANCE = 0.3


class Leaps(Proposer):
    """Each point is the best predicted among random moves that keep clear of known points.

    Leaps from the best point cross the ridges and plateaus at which a descent stops. Where infeasible points have
    better objectives, half the leaps or more look around those for another piece of the feasible set.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        #: Whether better objectives lie behind a yes-or-no constraint, where no descent can follow them.
        self.is_walled_in = False
        self._count = 0
        self._origin = context.best
        #: Infeasible points that break none of the origin's constraints. A point in between may be feasible.
        self._partners: Matrix = np.empty((0, context.space.dimension))
        self._model: RegionalModel | None = None
        self.finished = False

    @property
    def is_lost(self) -> bool:
        """Whether the best point breaks a constraint that shows no way down: often as bad, and never better."""
        history, best = self._context.history, self._context.best
        if best.feasible or len(history) <= len(best.z):
            return False
        recent, broken = history.c[-100:, best.c > 0], best.c[best.c > 0]
        return bool((~(recent < broken).any(axis=0) & ((recent == broken).mean(axis=0) > 0.3)).any())

    def propose(self) -> Proposal | None:
        context = self._context
        if self.is_lost and (proposal := context.fresh(elsewhere(context, context.rng.random() < 0.7), "sample")):
            return proposal
        for _ in range(ATTEMPTS):
            for z in self._most_promising():
                if proposal := context.fresh(z, "leap"):
                    return proposal
        self.finished = True
        return None

    def _most_promising(self) -> Matrix:
        context, history = self._context, self._context.history
        turn, place = divmod(self._count, LEAPS_PER_MODEL)
        self._count += 1
        if self._model is None or not place:
            period = 3 if self.is_walled_in else 2
            self._origin = (turn % period and self._promising_infeasible()) or context.best
            spread = Cma(self._origin.z, 1.0, diagonal=True)
            self._model = RegionalModel(history, spread, self._model.noise if self._model else 1e-3, turn)
            if turn % 3 == 1 or not self.is_walled_in:
                self.is_walled_in = context.best.feasible and self._model.is_barred(self._origin)
        is_crossing = context.best.feasible and not self._origin.feasible
        size = 2.0 ** context.rng.uniform(0.5 if is_crossing else -1, 2)
        points = self._candidates(size, is_crossing)
        known = np.vstack([history.z[-300:], context.best.z, *(proposal.z for proposal in context.pending.values())])
        clearance = cdist(points, known).min(axis=1)
        values = np.nan_to_num(self._model.predict(points))
        if is_crossing:
            scores = -self._expected_gain(values, self._model, clearance)
        else:
            caution = 10 ** context.rng.uniform(-1, 1) if context.best.feasible else 100
            values = _in_spreads(values)
            scores = values[:, 0] + caution * np.linalg.norm(np.maximum(values[:, 1:], 0), axis=1)
            scores += 1e3 * np.maximum(1 - 2 * clearance / size, 0)
        points = points[np.argsort(scores, kind="stable")[:ATTEMPTS]]
        return points if context.surrogate is None else points[by_promise(*context.predict(points))]

    def _promising_infeasible(self) -> Record | None:
        """An infeasible point whose objective is well below the best, if there is one."""
        context, history = self._context, self._context.history
        rows = history.working_set()
        gains = context.best.f - history.f[rows]
        if not context.best.feasible or not gains.max() > 0:
            return None
        # Each set of broken constraints is as likely as any other, however few points have shown it.
        rows, rng = rows[gains >= MIN_GAIN_SHARE * gains.max()], context.rng
        patterns, kinds = np.unique(history.c[rows] > 0, axis=0, return_inverse=True)
        kind, kinds = rng.integers(len(patterns)), kinds.ravel()  # NumPy 2.0.0 gives a column
        self._partners = history.z[rows[~(patterns & patterns[kind]).any(axis=1)[kinds]]]
        return history[int(rng.choice(rows[kinds == kind]))]

    def _candidates(self, size: float, is_crossing: bool) -> Matrix:
        space, rng = self._context.space, self._context.rng
        origin = self._origin.z if is_crossing else self._context.best.z
        shape = LEAP_CANDIDATES, space.dimension
        if is_crossing and len(self._partners) and rng.random() < 0.6:
            ends = self._partners[rng.integers(len(self._partners), size=LEAP_CANDIDATES)]
            between = origin + rng.uniform(0.2, 0.8, (LEAP_CANDIDATES, 1)) * (ends - origin)
            return (between + size / 3 * rng.standard_normal(shape)).clip(space.lower, space.upper)
        moves = size * rng.standard_normal(shape)
        ranges = (space.upper - space.lower)[space.categorical]
        moves[:, space.categorical] = ranges * rng.uniform(-1, 1, (len(moves), len(ranges)))
        if is_crossing and rng.random() < 0.5:  # else each such origin would breed others close by
            moves = rng.uniform(*space.box(origin, 2 * size), shape) - origin
        share = rng.uniform(0.2, 0.6) if is_crossing else rng.uniform(0, min(1, LEAP_VARIABLES / space.dimension))
        is_moved = rng.random(shape) < share
        is_moved[np.arange(len(moves)), rng.integers(space.dimension, size=len(moves))] = True
        return (origin + moves * is_moved).clip(space.lower, space.upper)

    def _expected_gain(self, values: Matrix, model: RegionalModel, clearance: Vector) -> Vector:
        """The worth of the predicted gain, times a rough chance that the point is feasible."""
        best, origin = (model.row(record)[0] for record in (self._context.best, self._origin))
        # Any foothold will do, since a descent can go on from it. So the search spreads over all that gain enough.
        gain = ((best - values[:, 0]) / (ENOUGH_GAIN_SHARE * (best - origin) + 1e-300)).clip(0, 1)
        excess = np.linalg.norm(np.maximum(_in_spreads(values)[:, 1:-1][:, ~model.switches], 0), axis=1)
        hope = FAR_FEASIBLE_CHANCE * -np.expm1(-((clearance / 3) ** 2))
        passes = np.maximum(0.5 - values[:, 1:-1][:, model.switches], hope[:, None]).clip(0, 1).prod(axis=1)
        works = (0.5 - values[:, -1]).clip(0.01, 1) ** 2
        expected: Vector = gain * np.exp(-3 * excess) * passes * works * np.minimum(clearance, 1)
        return expected


def _in_spreads(values: Matrix) -> Matrix:
    scaled: Matrix = values / (np.maximum(values.std(axis=0), 1e-6 * np.abs(values).max(axis=0)) + 1e-300)
    return scaled
