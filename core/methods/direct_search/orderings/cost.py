"""Ordering by the user's cost oracle (Lameynardie, 2020, section 3.4)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


@dataclass
class CheapestFirst:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        cost = self.context.cost
        assert cost is not None
        costs = [np.inf if x is None else cost(x) for x in map(self.context.space.decode, points)]
        return np.argsort(costs, kind="stable")
