"""The iterations of DiscoMADS (Audet, Batailly and Kojtych, 2022), around any algorithm."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dfopt.core.methods.direct_search.loop import DirectSearch
from dfopt.core.methods.protocol import Algorithm, Context, Proposal, Record
from dfopt.core.problem import Problem

#: Before the run converges, this many times n + 1 random points in a row must leave the best one standing.
CONFIRMING_POINTS = 25
ATTEMPTS = 20


class Escaping:
    """Looks for failures and jumps around the best point, and begins the method again when one is too near it."""

    def __init__(self, context: Context, problem: Problem, make: Callable[[Context], Algorithm]) -> None:
        assert problem.keep_away is not None
        self._context, self._make = context, make
        self._variables = list(problem.variables.values())
        rule = problem.keep_away
        self._radius = rule.poll_radius or 1.01 * (rule.distance + rule.detection_radius)
        self._share = (1 if rule.poll_points is None else rule.poll_points) / (2 * max(context.space.dimension, 1))
        self._method = make(context)
        self._best: Record | None = None
        self._owed = 0.0
        self._confirmations = 0
        self.finished = False

    def propose(self) -> Proposal | None:
        if self._owed >= 1:
            self._owed -= 1
            if proposal := self._revealing_point():
                return proposal
        if proposal := self._method.propose():
            self._owed += self._share
            return proposal
        if self._method.finished and self._share:
            self._confirmations += 1
            is_wanted = self._confirmations <= CONFIRMING_POINTS * (self._context.space.dimension + 1)
            proposal = self._revealing_point() if is_wanted else None
        self.finished = proposal is None and self._method.finished and not self._context.pending
        return proposal

    def observe(self, record: Record) -> None:
        history, old = self._context.history, self._best
        self._best = history.best
        if history.best is old:
            self._method.observe(record)
            return
        self._confirmations = 0
        if old is not None and (history.h[old.row] != old.h or self._method.finished):
            self._begin_again()
        else:
            self._method.observe(record)

    def _begin_again(self) -> None:
        """A revealing iteration leaves the mesh as it is, but wide enough to reach past the new ball."""
        old, self._method = self._method, self._make(self._context)
        if isinstance(old, DirectSearch) and isinstance(self._method, DirectSearch) and not old.finished:
            self._method.mesh = old.mesh
        self._method.observe(self._context.best)

    def _revealing_point(self) -> Proposal | None:
        """Uniform in a ball around the best point."""
        context, variables = self._context, self._variables
        lower, upper = np.array([(-np.inf, np.inf) if v.periodic else v.range for v in variables]).T
        moves = np.array([v.choices is None and v.range[0] < v.range[1] for v in variables])
        center = np.frombuffer(context.history.key_of(context.best.row))
        for _ in range(ATTEMPTS if moves.any() else 0):
            way = context.rng.standard_normal(len(center)) * moves
            x = center + way / np.linalg.norm(way) * self._radius * context.rng.random() ** (1 / moves.sum())
            if proposal := context.fresh(context.space.encode(x.clip(lower, upper), context.best.z), "revealing poll"):
                return proposal
        return None
