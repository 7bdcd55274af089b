"""Ordering by coordinates, as words in a dictionary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Indices, Matrix
from dfopt.core.context import Context
from dfopt.core.iteration import Iteration


@dataclass
class Lexicographic:
    context: Context

    def __call__(self, points: Matrix, iteration: Iteration) -> Indices:
        return np.lexsort(points.T[::-1])
