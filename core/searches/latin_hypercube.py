"""A Latin-hypercube search."""

from __future__ import annotations

from dataclasses import dataclass

from dfopt.core.context import Context
from dfopt.core.iteration import Iteration
from dfopt.core.sampling import latin_hypercube
from dfopt.core.strand import Batch, Steps

UNBOUNDED_REACH = 10.0


@dataclass
class LatinHypercubeSearch:
    """Samples the whole box: 2n points at the first iteration, then n + 1 after each failure."""

    context: Context

    def __call__(self, iteration: Iteration) -> Steps:
        space = self.context.space
        if iteration.number == 0 or iteration.failures:
            count = space.dimension + 1 if iteration.number else 2 * space.dimension
            lower, upper = space.box(iteration.center.z, UNBOUNDED_REACH)
            yield Batch(latin_hypercube(self.context.rng, lower, upper, count), "latin-hypercube")
