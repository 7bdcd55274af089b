"""Ordering by quadratic models of the objective and constraints (Conn and Le Digabel, 2013)."""

from __future__ import annotations

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.orderings.last_success import LastSuccess
from dfopt.core.methods.protocol import Context
from dfopt.core.models.local import LocalModel, by_promise


class ByModel:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._without_model = LastSuccess(context)

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        model = LocalModel.around(self._context.history, iteration.center.z, iteration.mesh.frame_size)
        return self._without_model(points, iteration) if model is None else by_promise(*model.predict(points))
