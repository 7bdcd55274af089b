"""The first step of every run: find a point at which the blackbox works."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.evidence.penalties import is_typed_for_failure
from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.space.sampling import latin_hypercube

SAMPLES_PER_VARIABLE = 30


class Start:
    """Evaluates the user's starts. If all fail or give a penalty, it samples until a point works."""

    def __init__(self, context: Context, starts: Sequence[Vector]) -> None:
        self._context = context
        self._starts = deque(Proposal(context.space.encode(x), x, x.tobytes(), "start") for x in starts)
        self._keys = [start.key for start in self._starts]
        self._stencil = self._stencil_points()
        self._samples = samples(context)
        self._has_samples = True

    @property
    def finished(self) -> bool:
        """Whether the algorithm can take over."""
        context = self._context
        while self._starts and not context.is_new(self._starts[0]):
            self._starts.popleft()
        if self._starts or context.history.best is None:
            return False
        if self._has_samples and _is_penalty(context.history.best):
            return False
        return context.fills_workers or not any(key in context.pending for key in self._keys)

    def propose(self) -> Proposal | None:
        context = self._context
        if self._starts:
            return self._starts.popleft()
        if any(key in context.pending for key in self._keys):
            if not context.fills_workers:
                return None
            if proposal := self._first_fresh(self._stencil, "stencil"):
                return proposal
        proposal = self._first_fresh(self._samples, "sample")
        self._has_samples = proposal is not None
        return proposal

    def _first_fresh(self, points: Iterator[Vector], origin: str) -> Proposal | None:
        return next(filter(None, (self._context.fresh(z, origin) for z in points)), None)

    def _stencil_points(self) -> Iterator[Vector]:
        """First steps along each variable: what most methods want next, for workers that would wait."""
        dimension = self._context.space.dimension
        for sign in (1.0, -1.0):
            for variable in range(dimension):
                yield sign * np.eye(1, dimension, variable)[0]


def samples(context: Context) -> Iterator[Vector]:
    """Latin hypercubes, by turns around the first start and all over the space, that reach ever further."""
    space = context.space
    count = min(space.dimension + 1, 20)
    for attempt in range(SAMPLES_PER_VARIABLE + context.width):
        if attempt % 2:
            lower, upper = space.box(np.zeros(space.dimension), min(10.0 * attempt, 300))
        else:
            reach = 1 + attempt / 2
            lower, upper = np.maximum(space.lower, -reach), np.minimum(space.upper, reach)
        yield from latin_hypercube(context.rng, lower, upper, count)


def _is_penalty(record: Record) -> bool:
    """Whether it shows no way to a better point, as all that is wrong with it was typed for a failure."""
    return is_typed_for_failure(record.f) and all(map(is_typed_for_failure, record.c[record.c > 0].tolist()))
