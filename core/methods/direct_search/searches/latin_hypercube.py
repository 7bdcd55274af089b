"""A Latin-hypercube search."""

from __future__ import annotations

from dataclasses import dataclass

from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Batch, Context, Steps
from dfopt.core.space.sampling import latin_hypercube

UNBOUNDED_REACH = 10.0


@dataclass
class LatinHypercubeSearch:
    """Samples the whole box: 2n points at the first iteration, then n + 1 after each failure.

    Beside a poll that grows and shrinks, it runs at every iteration and takes the points that the poll leaves.
    """

    context: Context

    def __call__(self, iteration: Iteration) -> Steps:
        space = self.context.space
        complements_poll = self.context.settings.intensification in ("linear", "exponential")
        if iteration.number == 0 or iteration.failures or complements_poll:
            count = max(space.dimension + 1 if iteration.number else 2 * space.dimension, iteration.search_size)
            lower, upper = space.box(iteration.center.z, UNBOUNDED_REACH)
            yield Batch(latin_hypercube(self.context.rng, lower, upper, count), "latin-hypercube")
