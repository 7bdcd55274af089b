"""Ordering by coordinates, as words in a dictionary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Context


@dataclass
class Lexicographic:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        return np.lexsort(points.T[::-1])
