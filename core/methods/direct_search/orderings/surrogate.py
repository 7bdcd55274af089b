"""Ordering by the user's surrogate."""

from __future__ import annotations

from dataclasses import dataclass

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context
from dfopt.core.models.local import by_promise


@dataclass
class BySurrogate:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        return by_promise(*self.context.predict(points))
