"""The protocol of an algorithm, and the adapter that lets one be written as a generator."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.evidence.history import Record
from dfopt.core.methods.protocol.context import Context, Proposal

MAX_IDLE_BATCHES = 500
#: The forcing function of `gss`, `es` and random directions is this times the square of the step.
SUFFICIENT_DECREASE = 1e-4


class Algorithm(Protocol):
    """A source of points that hears of every evaluation, its own or not, in any order."""

    @property
    def finished(self) -> bool:
        """Whether it has converged."""

    def propose(self) -> Proposal | None:
        """A new point, which will be evaluated; or None if it has finished or must wait for a pending one."""

    def observe(self, record: Record) -> None:
        """Hear of an evaluation that is already in the history."""


class Proposer:
    """The base of an algorithm that finds all that it needs in the history."""

    def observe(self, record: Record) -> None:
        pass


@dataclass(frozen=True)
class Batch:
    """Points to evaluate in order.

    `until` sees every record that arrives, and each point that was known already. Once it returns true the
    generator goes on without the rest, and those already with a worker arrive late.
    """

    points: Matrix | Sequence[Vector]
    origin: str
    until: Callable[[Record], bool] | None = None


#: A record for each point of the batch; None for one that was skipped, is still pending or may not be evaluated.
Answers: TypeAlias = list[Record | None]
Steps: TypeAlias = Generator[Batch, Answers, None]


class Script:
    """Runs a generator of batches as an algorithm. Known points are answered from the history, at no cost."""

    def __init__(self, context: Context, steps: Steps) -> None:
        self._context = context
        self._steps = steps
        self._batch: Batch | None = None
        self._keys: list[bytes | None] = []
        self._awaited: list[bytes] = []
        self._cut_short = False
        self.finished = False

    def propose(self) -> Proposal | None:
        for _ in range(MAX_IDLE_BATCHES):
            if self.finished:
                return None
            if (proposal := self._next_in_batch()) is not None:
                return proposal
            while self._awaited and self._awaited[-1] not in self._context.pending:
                self._awaited.pop()
            if self._awaited and not self._cut_short:
                return None
            self._advance()
        self.finished = True  # it can think of nothing but known points
        return None

    def observe(self, record: Record) -> None:
        if self._batch is not None and self._batch.until is not None and self._batch.until(record):
            self._cut_short = True

    def _next_in_batch(self) -> Proposal | None:
        batch = self._batch
        while batch is not None and not self._cut_short and len(self._keys) < len(batch.points):
            proposal = self._context.locate(batch.points[len(self._keys)], batch.origin)
            self._keys.append(None if proposal is None else proposal.key)
            if proposal is None:
                continue
            if (known := self._context.history.find(proposal.key)) is not None:
                self.observe(known)
                continue
            self._awaited.append(proposal.key)
            if proposal.key not in self._context.pending:
                return proposal
        return None

    def _advance(self) -> None:
        try:
            if self._batch is None:
                self._batch = next(self._steps)
            else:
                answers = [None if key is None else self._context.history.find(key) for key in self._keys]
                self._batch = self._steps.send(answers + [None] * (len(self._batch.points) - len(answers)))
        except StopIteration:
            self.finished = True
            self._batch = None
        self._keys, self._awaited, self._cut_short = [], [], False
