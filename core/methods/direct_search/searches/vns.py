"""The variable neighbourhood search of Audet, Béchard and Le Digabel (2008)."""

from __future__ import annotations

from functools import partial

import numpy as np

from dfopt.core.methods.direct_search.directions.orthogonal import householder
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.protocol import Batch, Context, Record, Steps

MAX_AMPLITUDE = 10  # first steps: the whole range of a bounded variable
POLLS = 12
FAILURES_BEFORE = 2


class VariableNeighbourhoodSearch:
    """When the poll keeps failing, jump away from the center and descend from there. Each vain jump is longer."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._amplitude = 0
        self._center = -1

    def __call__(self, iteration: Iteration) -> Steps:
        if not iteration.failures or iteration.failures % FAILURES_BEFORE:
            return
        rng, dimension = self._context.rng, self._context.space.dimension
        self._amplitude = self._amplitude % MAX_AMPLITUDE + 1 if self._center == iteration.center.row else 1
        self._center = iteration.center.row
        jump = rng.uniform(-1, 1, dimension)
        [here] = yield Batch([iteration.center.z + self._amplitude * jump / np.abs(jump).max()], "vns")
        size = 1.0
        for _ in range(POLLS):
            if here is None or here.failed:
                return
            basis = size * householder(rng, dimension)
            answers = yield Batch(here.z + np.concatenate([basis, -basis]), "vns", partial(_beats, here))
            best = min(filter(None, [here, *answers]), key=lambda record: record.rank)
            here, size = best, size / 2 if best is here else size


def _beats(rival: Record, record: Record) -> bool:
    return record.rank < rival.rank
