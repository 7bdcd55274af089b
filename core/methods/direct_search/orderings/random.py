"""Random ordering."""

from __future__ import annotations

from dataclasses import dataclass

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


@dataclass
class Shuffled:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        return self.context.rng.permutation(len(points))
