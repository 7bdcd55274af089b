"""An evolution strategy as a search."""

from __future__ import annotations

from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.evolution.assisted import AssistedEs
from dfopt.core.methods.protocol import Batch, Context, Steps

GENERATIONS = 3


class EsSearch:
    """A few generations at each iteration. The strategy keeps its covariance, and follows the center."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._strategy: AssistedEs | None = None

    def __call__(self, iteration: Iteration) -> Steps:
        center, frame = iteration.center.z, float(iteration.mesh.frame_size.max())
        strategy = self._strategy
        if strategy is None or not 1e-3 * frame < strategy.extent.max() < 1e6 * frame:
            strategy = self._strategy = AssistedEs(self._context, center, frame)
        strategy.follow(center)
        for _ in range(GENERATIONS):
            points = strategy.sample(iteration.search_size)
            answers = yield Batch(points[: max(strategy.quota, iteration.search_size)], "es")
            strategy.update(points, {position: record for position, record in enumerate(answers) if record})
