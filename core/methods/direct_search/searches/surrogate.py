"""A search that fills a block with points chosen on a surrogate."""

from __future__ import annotations

import typing
from collections import deque
from collections.abc import Callable

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.searches.filters import Candidates
from dfopt.core.methods.evolution.cma import Cma
from dfopt.core.methods.protocol import Batch, Context, Steps
from dfopt.core.models.local import LocalModel, by_promise
from dfopt.core.settings.method import FilterName
from dfopt.core.space.sampling import latin_hypercube

DEFAULT_EVALUATIONS = 200
MAX_EVALUATIONS = 3000
GENERATIONS = 12
#: In frames. The user's surrogate holds anywhere, and at first this covers the bounds; a fitted model is local.
SURROGATE_REACH, MODEL_REACH = 10.0, 3.0

Predict = Callable[[Matrix], tuple[Vector, Matrix]]


class SurrogateSearch:
    """Optimizes the user's surrogate, or else a quadratic model, and filters the points that this visits."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._filters = context.settings.surrogate_filters or typing.get_args(FilterName)
        self._turns = deque(self._filters)

    def __call__(self, iteration: Iteration) -> Steps:
        context, center, frame = self._context, iteration.center.z, iteration.mesh.frame_size
        predict: Predict = context.predict
        reach = SURROGATE_REACH
        if context.surrogate is None:
            if (model := LocalModel.around(context.history, center, frame)) is None:
                return
            predict, reach = model.predict, MODEL_REACH
        size = iteration.search_size or context.width
        budget = context.settings.surrogate_evaluations or min(max(DEFAULT_EVALUATIONS, 4 * size), MAX_EVALUATIONS)
        points, f, c = self._optimize(predict, iteration, reach, budget)
        known = np.vstack([context.history.z[context.history.working_set()], *(p.z for p in context.pending.values())])
        candidates = Candidates((points - center) / frame, f, c, (known - center) / frame)
        if not iteration.failures:  # with a small block, the later filters get their turn after failures
            self._turns = deque(self._filters)
        yield Batch(points[self._choose(candidates, size)], "surrogate")

    def _choose(self, candidates: Candidates, size: int) -> list[int]:
        chosen: list[int] = []
        idle = 0
        while len(chosen) < size and idle < len(self._turns):
            position = candidates.choose(self._turns[0])
            self._turns.rotate(-1)
            idle = idle + 1 if position is None else 0
            chosen += [] if position is None else [position]
        return chosen

    def _optimize(
        self, predict: Predict, iteration: Iteration, reach: float, budget: int
    ) -> tuple[Matrix, Vector, Matrix]:
        """A Latin hypercube, then CMA-ES from its best point. Returns every point visited, with its prediction."""
        space, rng = self._context.space, self._context.rng
        center, frame = iteration.center.z, iteration.mesh.frame_size
        lower, upper = np.maximum(space.lower, center - reach * frame), np.minimum(space.upper, center + reach * frame)
        visited: list[tuple[Matrix, Vector, Matrix]] = []

        def ranked(points: Matrix) -> Matrix:
            """Predict where the points would really be evaluated, and return them in frames, best first."""
            points = points.clip(lower, upper)
            allowed = (center + iteration.mesh.round(points - center)).clip(space.lower, space.upper)
            if len(space.rows) or space.discrete.any():
                allowed = np.array([center if (z := space.snap(point)) is None else z for point in allowed])
            f, c = predict(allowed)
            visited.append((allowed, f, c))
            return (points[by_promise(f, c)] - center) / frame

        population = max(4, 2 * budget // (3 * GENERATIONS))
        generations = 2 * budget // (3 * population)
        sample = latin_hypercube(rng, lower, upper, budget - generations * population - 1)
        cma = Cma(ranked(np.vstack([center, sample]))[0], 1.0, population)
        for _ in range(generations):
            cma.update(ranked(center + frame * cma.sample(rng, population)))
        points, f, c = (np.concatenate(part) for part in zip(*visited, strict=True))
        return points, f, c
