"""The speculative search of Audet and Dennis (2006)."""

from __future__ import annotations

from dataclasses import dataclass

from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Batch, Context, Steps

MAX_POINTS = 3


@dataclass
class SpeculativeSearch:
    """After a success, go further the same way: twice as far, and further still if there are workers for it."""

    context: Context

    def __call__(self, iteration: Iteration) -> Steps:
        if iteration.last_success is not None and iteration.failures == 0:
            count = max(min(iteration.search_size, self.context.width, MAX_POINTS), 1)
            steps = [2 ** (number + 1) * iteration.last_success for number in range(count)]
            yield Batch([iteration.center.z + step for step in steps], "speculative")
