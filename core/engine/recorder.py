"""Enters outcomes in the history, and keeps the answer that they give."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.evidence.exclusion import Exclusion
from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.outputs import violation

#: What stands for an output of a point that was ruled out.
WITHHELD = 1e20


class Best(NamedTuple):
    """The best point so far, as the user sees it."""

    x: Vector
    values: tuple[float, ...]
    objective: float
    constraints: list[float]
    violation: float
    #: Set under `stochastic`, where the values are estimates of their means. It is NaN while it is not known.
    standard_error: float | None = None

    @classmethod
    def of(
        cls, x: Vector, values: tuple[float, ...], outputs: Outputs, violation: float, error: float | None = None
    ) -> Best:
        return cls(x, values, values[outputs.objective], outputs.constraints(values), violation, error)

    @property
    def feasible(self) -> bool:
        return self.violation == 0


class Recorder:
    def __init__(self, context: Context, problem: Problem) -> None:
        self._context = context
        self._exclusion = None if problem.keep_away is None else Exclusion(problem)
        #: The row of each point that it holds.
        self._exposed: list[int] = []
        #: By row, the outputs of each point that is or may become part of the answer.
        self._values: dict[int, tuple[float, ...]] = {}
        #: The best point that was evaluated. One that was ruled out may rank above it in the history.
        self._best: Record | None = None

    @property
    def best(self) -> Best | None:
        """Of a front, its balanced point."""
        front = self._context.history.front
        return self._answer(front.balanced) if front else self._best and self._answer(self._best.row)

    @property
    def front(self) -> list[Best]:
        front = self._context.history.front
        return [self._answer(front.members[position]) for position in front.order] if front else []

    def add(self, x: Vector, z: Vector, outcome: Outcome, outputs: Outputs) -> Record:
        history, exclusion = self._context.history, self._exclusion
        if exclusion is not None:
            if exclusion.add(x, outcome, outputs):
                self._exclude(exclusion.nearness[:-1], outputs)
            self._exposed.append(len(history))
        if outcome.failure:
            return history.add_failure(x.tobytes(), z)
        self._context.outputs = outputs
        f, c = outputs.standard_form(outcome.values, exclusion.nearness[-1] if exclusion else -1.0)
        h, h_extreme = violation(c[~outputs.extreme]), violation(c[outputs.extreme])
        objectives = outputs.minimized(outcome.values) if outputs.has_front else math.inf
        record = history.add(x.tobytes(), z, f, c, h, h_extreme, objectives, outputs.residuals_of(outcome))
        if self._best is None or record.rank < self._best.rank:
            self._best = record
        if record is self._best or exclusion or history.front.times[-1:] == [record.row]:
            self._values[record.row] = outcome.values
        return record

    def rule_out(self, proposal: Proposal, c: Vector) -> Record:
        """As from a simulator that checks its input first, and withholds the other outputs. `c` is NaN for those."""
        history, outputs = self._context.history, self._context.outputs
        assert outputs is not None
        if self._context.settings.stochastic:  # the model of the means takes no such values
            return history.add_failure(proposal.key, proposal.z)
        known, excess = np.nan_to_num(c, nan=WITHHELD), violation(np.nan_to_num(c[outputs.extreme]))
        return history.add(proposal.key, proposal.z, WITHHELD, known, WITHHELD, excess, WITHHELD)

    def _exclude(self, nearness: Vector, outputs: Outputs) -> None:
        """A failure or a jump has come to light, and may be too near to earlier points."""
        history = self._context.history
        history.revise_last_constraint(np.array(self._exposed, dtype=np.intp), nearness, outputs.extreme)
        if self._best is not None and history.h[self._best.row] != self._best.h:
            self._best = min(map(history.__getitem__, self._values), key=lambda record: record.rank)

    def _answer(self, row: int) -> Best:
        history, outputs = self._context.history, self._context.outputs
        assert outputs is not None
        excess = float(history.h[row] + history.h_extreme[row])
        return Best.of(np.frombuffer(history.key_of(row)), self._values[row], outputs, excess)
