"""Chooses among the combinations of discrete variables, by the expected improvement of one model of them all."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from dfopt.core.arrays import HUGE, Indices, Matrix, Vector
from dfopt.core.methods.protocol import Context, Proposal, Proposer
from dfopt.core.models.mixed import Metric, MixedModel

ORIGIN = "combination"
CANDIDATES, ROUNDS, ELITE = 120, 4, 10
#: The most points in the model; and the cells across a real variable's range, of which each gives one point.
COMBINATION_POINTS, CELLS_PER_RANGE = 120, 30
#: The shares of the objective's usual spread, to choose among, above which it is taken on a log scale.
KNEES = (0.003, 0.02, 0.1, 0.5, 3.0, 100.0)
#: The steps by which the model's metric is learnt at each fit.
LATENT_STEPS = 2


class Combinations(Proposer):
    """A discrete move is judged with the real variables moved to suit it, which no poll can do."""

    def __init__(self, context: Context) -> None:
        self._context, space = context, context.space
        self._ordered = ~space.categorical
        self._metric = Metric.of(space, context.rng)
        lower, upper = space.box(context.best.z, 5.0)
        self._span = np.maximum(upper - lower, 1e-9)
        self._knee, self._fits = len(KNEES) // 2, 0
        self._origin = context.best.z
        self.finished = False

    def propose(self) -> Proposal | None:
        context, history = self._context, self._context.history
        rows = self._training_rows()
        self._origin = context.best.z
        model, to_beat = self._fit(rows)
        points = history.z[rows[:ELITE]]
        scores = np.full(len(points), -np.inf)
        for turn in range(ROUNDS):
            moved = self._moved(points[:ELITE], turn)
            points, scores = np.vstack([points, moved]), np.append(scores, self._promise(model, moved, to_beat))
            order = np.argsort(-scores, kind="stable")
            points, scores = points[order], scores[order]
        for z in points[np.isfinite(scores)]:
            if proposal := context.fresh(z, ORIGIN):
                return proposal
        self.finished = True
        return None

    def _training_rows(self) -> Indices:
        """The best first, and a few of each combination: a descent leaves a cluster that would crowd out the rest."""
        history, space = self._context.history, self._context.space
        rows = history.working_set()
        rows = rows[np.lexsort((history.f[rows], history.h[rows], history.h_extreme[rows]))]
        cells = np.where(space.discrete, history.z[rows], np.floor(history.z[rows] / self._span * CELLS_PER_RANGE))
        rows = rows[np.sort(np.unique(cells @ np.cos(np.arange(1.0, space.dimension + 1)), return_index=True)[1])]
        if len(rows) <= COMBINATION_POINTS:
            return rows
        best, rest = np.split(rows, [COMBINATION_POINTS // 2])
        return np.append(best, np.sort(rest)[-(COMBINATION_POINTS // 2) :])

    def _coordinates(self, points: Matrix) -> Matrix:
        ordered = ((points - self._origin) / self._span)[:, self._ordered].clip(-10, 10)
        return np.hstack(
            [ordered, self._context.space.indicators(points) - self._context.space.indicators(self._origin[None])]
        )

    def _fit(self, rows: Indices) -> tuple[MixedModel, float]:
        """The model, and the best feasible objective on its scale."""
        history = self._context.history
        points, known = self._coordinates(history.z[rows]), history.known(rows)
        values = np.column_stack([history.f[rows], history.c[rows]]).clip(-HUGE, HUGE)
        # A value that is not known counts as the worst, which keeps the search away from failures.
        values = np.where(known, values, values.max(axis=0, where=known, initial=-HUGE))
        sizes = np.quantile(np.abs(values[:, 1:]), 0.7, axis=0) + 1e-9 * np.abs(values[:, 1:]).max(axis=0) + 1e-100
        constraints = np.arcsinh(values[:, 1:] / sizes)
        self._fits += 1
        knees = [self._knee]
        if self._fits % 3 == 0:
            knees.append(min(max(self._knee + (1 if self._fits % 2 else -1), 0), len(KNEES) - 1))
        fits: list[tuple[float, int, MixedModel, float]] = []
        for knee in knees:
            objective, stretch = _compressed(values[:, 0], KNEES[knee])
            for _ in range(LATENT_STEPS if not fits else 0):
                self._metric.learn(points, objective)
            model = MixedModel(self._metric, points, np.column_stack([objective, constraints]))
            fits.append((model.misfit - stretch, knee, model, float(objective[0])))
        _, self._knee, model, to_beat = min(fits, key=lambda fit: fit[:2])
        return model, to_beat

    def _moved(self, elite: Matrix, turn: int) -> Matrix:
        """Moves of a few variables. In the first round, some are anywhere."""
        space, rng = self._context.space, self._context.rng
        points = elite[(len(elite) * rng.random(CANDIDATES) ** 2).astype(int)]
        shares = np.where(rng.random((CANDIDATES, 1)) < (0 if turn else 0.4), 1.0, 1 / space.dimension)
        is_moved = rng.random(points.shape) < shares
        is_moved[np.arange(CANDIDATES), rng.integers(space.dimension, size=CANDIDATES)] = True
        lengths = (
            self._span * 10 ** rng.uniform(-1.2 - turn / 3, -0.3, points.shape) * rng.standard_normal(points.shape)
        )
        steps = space.granularity(self._origin)
        moved = points + np.copysign(np.maximum(np.abs(lengths), steps), lengths)
        return space.snap_all(np.where(is_moved, space.random_choices(rng, moved), points))

    def _promise(self, model: MixedModel, points: Matrix, to_beat: float) -> Vector:
        """The logarithm of the expected improvement, times the chance that the constraints hold."""
        context, space = self._context, self._context.space
        means, deviations = model(self._coordinates(points))
        scores = log_ndtr(-means[:, 1:] / deviations[:, 1:]).sum(axis=1)
        if context.best.feasible:
            gap = ((to_beat - means[:, 0]) / deviations[:, 0]).clip(-30, 30)
            scores += np.log(deviations[:, 0] * (gap * ndtr(gap) + np.exp(-(gap**2) / 2) / np.sqrt(2 * np.pi)) + 1e-300)
        # A descent refines what is close to a known point, and a pending one will tell what is close to it.
        known = np.vstack([context.history.z[-300:], context.best.z, *(each.z for each in context.pending.values())])
        weights = np.where(space.discrete, 1e3, CELLS_PER_RANGE / self._span)
        is_clear = cdist(points * weights, known * weights, "chebyshev").min(axis=1) > 0.3
        return np.where(is_clear & space.contains(points), scores, -np.inf)


def _compressed(values: Vector, knee: float) -> tuple[Vector, float]:
    """Values on a scale that turns logarithmic at this share of their usual spread, and the log-slope of that map."""
    gaps = values - values.min()
    usual = knee * float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
    compressed = np.log1p(gaps / usual)
    return compressed - compressed.mean(), -float(np.log(usual + gaps).sum())
