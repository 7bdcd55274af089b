"""The lexicographic order, taken up where the last successful poll left it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.orderings.last_success import LastSuccess
from dfopt.core.methods.direct_search.orderings.lexicographic import Lexicographic
from dfopt.core.methods.protocol import Context


@dataclass
class Cyclic:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        order = Lexicographic(self.context)(points, iteration)
        if iteration.last_success is None:
            return order
        # The directions may have changed since, so the nearest one stands for that which succeeded.
        succeeded = LastSuccess(self.context)(points[order], iteration)[0]
        return np.roll(order, -(succeeded + 1))
