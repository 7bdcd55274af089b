"""Chooses batches among random moves of a few variables, as DYCORS does (Regis and Shoemaker, 2013)."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.global_search.landscape import CELLS, Landscape, metric_for
from dfopt.core.methods.protocol import Context, Proposal, Proposer
from dfopt.core.models.local import by_promise

ORIGIN = "global model"
#: The candidates of a round: so many, and so many more for each further point of the batch up to a limit.
CANDIDATES, CANDIDATES_PER_POINT, MAX_CANDIDATES = 100, 10, 800
#: The rounds of breeding.
ROUNDS = 3
#: The least and the greatest standard deviation of a move, as shares of the range. Each round halves them.
MOVE_SIZES = (0.03, 0.22)
#: Below 1, moves of few variables are the more common.
FEWNESS = 0.65
#: The least and the greatest factor on the model's doubt. Each point draws its own, so some refine and some explore.
DARING = (0.3, 1.5)
#: The share of moves past a bound that stop somewhere short of it. A model is least sure there, and would go too often.
SHORT_OF_BOUND = 0.5
#: The points that the user's surrogate chooses among.
SCREENED = 5


class GlobalSearch(Proposer):
    """One model serves a batch, or until a quarter as many results have come as are pending."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._metric = metric_for(context)
        self._pool: Pool | None = None
        self._fits = self._known = self._left = 0
        self.finished = False

    def propose(self) -> Proposal | None:
        context = self._context
        is_fresh = self._left > 0 and len(context.history) - self._known <= len(context.pending) // 4
        proposal = self._pool.take() if self._pool is not None and is_fresh else None
        if proposal is None:
            self._known, self._left = len(context.history), max(context.width - len(context.pending), 1)
            self._pool = self._new_pool(self._left)
            proposal = self._pool.take()
        self._left -= 1
        self.finished = proposal is None
        return proposal

    def _new_pool(self, batch: int) -> Pool:
        """Each round of candidates is bred from the most promising of those before."""
        context, history = self._context, self._context.history
        self._fits += 1
        lessons = 5 if self._fits == 1 else 3 if batch > 4 else int(self._fits < 20 or self._fits % 2)
        landscape = Landscape(context, self._metric, lessons)
        pool, rng, rows = Pool(context, landscape), context.rng, landscape.rows
        count = min(CANDIDATES + CANDIDATES_PER_POINT * (batch - 1), MAX_CANDIDATES)
        parents = history.z[rows[:batch]]
        for turn in range(ROUNDS - (batch >= 4)):
            points = parents[(len(parents) * rng.random(count) ** 3).astype(int)]
            # Beside an infeasible point with a better objective there may lie another piece of the feasible set.
            if not turn and len(tempting := rows[history.f[rows] < context.best.f]):
                some = count // 2
                points[count - some :] = history.z[rng.choice(tempting, some)]
            points = self._moved(points, landscape.span / 2**turn)
            if not turn and not context.best.feasible:  # the way to a feasible point may show nowhere near
                anywhere = rng.uniform(landscape.lower, landscape.upper, points[::4].shape)
                points[::4] = context.space.random_choices(rng, anywhere)
            pool.add(context.space.snap_all(points))
            parents = pool.best(3 + 2 * batch)
        return pool

    def _moved(self, points: Matrix, span: Vector) -> Matrix:
        """Each moves a share of the variables that is drawn on a log scale, from one of them to all."""
        space, rng, count = self._context.space, self._context.rng, len(points)
        is_moved = rng.random(points.shape) < space.dimension ** -(rng.random((count, 1)) ** FEWNESS)
        is_moved[np.arange(count), rng.integers(space.dimension, size=count)] |= ~is_moved.any(axis=1)
        sizes = _log_uniform(rng, MOVE_SIZES, count)[:, None]
        moves = sizes * span * rng.standard_normal(points.shape)
        moved = points + np.copysign(np.maximum(np.abs(moves), space.granularity(self._context.best.z)), moves)
        inside = moved.clip(space.lower, space.upper)
        falls_short = (inside != moved) & ~space.discrete & (rng.random(points.shape) < SHORT_OF_BOUND)
        moved = np.where(falls_short, points + rng.random(points.shape) * (inside - points), inside)
        return np.where(is_moved, space.random_choices(rng, moved), points)


class Pool:
    """Candidates, and what the model expects of them.

    A point that is pending or has been taken is believed to come out as foretold (Ginsbourger, Le Riche and Carraro,
    2010). That leaves less doubt around it, so the next point goes elsewhere.
    """

    def __init__(self, context: Context, landscape: Landscape) -> None:
        self._context, self._landscape = context, landscape
        space, history = context.space, context.history
        self._pending = np.array([each.z for each in context.pending.values()]).reshape(-1, space.dimension)[-100:]
        #: A descent refines what lies within half a cell of a known point, so no candidate may.
        self._clearance = np.where(space.discrete, 1e-6, landscape.span / (2 * CELLS))
        self._known = np.vstack([history.z[-300:], history.z[landscape.rows], self._pending]) / self._clearance
        self._daring = self._draw_daring()
        self._parts: list[tuple[Matrix, ...]] = []
        self._taken = self._believed = 0
        self.add(self._pending)

    def add(self, points: Matrix) -> None:
        space, places = self._context.space, self._landscape.places(points)
        is_clear = (cdist(points / self._clearance, self._known, "chebyshev").min(axis=1) > 1) & space.contains(points)
        self._parts.append((points, places, is_clear, *self._landscape.process.forecast(places)))
        joined = map(np.concatenate, zip(*self._parts, strict=True))
        self._points, self._places, self._is_open, self._means, self._variances, self._explained = joined
        self._lessons = np.empty((0, len(self._points)))
        self._owed = list(range(len(self._pending)))

    def best(self, count: int) -> Matrix:
        return self._points[np.argsort(-self._scores(), kind="stable")[:count]]

    def take(self) -> Proposal | None:
        context = self._context
        while self._owed:
            self._believe(self._owed.pop())
        order = np.argsort(-self._scores(), kind="stable")[: self._is_open.sum()]
        if context.surrogate is not None and len(first := order[:SCREENED]):
            order[:SCREENED] = first[by_promise(*context.predict(self._points[first]))]
        for at in order.tolist():
            self._is_open[at] = False
            if proposal := context.fresh(self._points[at], ORIGIN):
                self._owed.append(at)
                self._daring = self._draw_daring()
                return proposal
        return None

    def _scores(self) -> Vector:
        scores = np.nan_to_num(self._landscape.promise(self._means, self._variances, self._daring), nan=-1e300)
        return np.where(self._is_open, scores, -np.inf)

    def _believe(self, at: int) -> None:
        landscape = self._landscape
        prior = landscape.process.kernel(self._places, self._places[at, None])[:, 0]
        covariance = prior - self._explained @ self._explained[at] - self._lessons[:, at] @ self._lessons
        lesson = covariance / np.sqrt(max(self._variances[at], 0) + landscape.nugget)
        self._lessons, self._variances = np.vstack([self._lessons, lesson]), self._variances - lesson**2
        if (self._means[at, 1:] <= 0).all():
            landscape.to_beat = min(landscape.to_beat, self._means[at, 0])
        self._is_open &= (np.abs(self._points - self._points[at]) > self._clearance).any(axis=1)

    def _draw_daring(self) -> float:
        return float(_log_uniform(self._context.rng, DARING, 1)[0])


def _log_uniform(rng: np.random.Generator, ends: tuple[float, float], count: int) -> Vector:
    return np.exp(rng.uniform(np.log(ends[0]), np.log(ends[1]), count))
