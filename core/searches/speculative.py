"""The speculative search of Audet and Dennis (2006)."""

from __future__ import annotations

from dataclasses import dataclass

from dfopt.core.context import Context
from dfopt.core.iteration import Iteration
from dfopt.core.strand import Batch, Steps


@dataclass
class SpeculativeSearch:
    """After a success, go further the same way."""

    context: Context

    def __call__(self, iteration: Iteration) -> Steps:
        if iteration.last_success is not None and iteration.failures == 0:
            yield Batch([iteration.center.z + 2 * iteration.last_success], "speculative")
