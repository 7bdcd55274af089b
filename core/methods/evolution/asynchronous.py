"""The assisted evolution strategy as an algorithm that never makes a worker wait."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.methods.evolution.assisted import AssistedEs
from dfopt.core.methods.protocol import Context, Proposal, Record

MAX_BARREN_GENERATIONS = 5
MAX_EXTENT = 1e28


class Evolution:
    """An answer that comes after its generation has ended joins the current one."""

    def __init__(self, context: Context, strategy: AssistedEs) -> None:
        self._context = context
        self.strategy = strategy
        self.finished = False
        self._points: Matrix = strategy.sample()
        self._next = 0
        self._quota = strategy.quota
        #: Each pending point's position in this generation, or None if it is from an earlier one.
        self._pending: dict[bytes, int | None] = {}
        self._records: dict[int, Record] = {}
        self._others: list[Record] = []
        self._barren = 0

    def observe(self, record: Record) -> None:
        key = record.ticket
        if key in self._pending:
            position = self._pending.pop(key)
            if position is None:
                self._others.append(record)
            else:
                self._records[position] = record

    def propose(self) -> Proposal | None:
        while not self.finished:
            is_spent = self._next == len(self._points)
            if len(self._records) + len(self._others) >= self._quota or (is_spent and not self._pending):
                self._next_generation()
            elif is_spent:
                more = self.strategy.sample()
                if not any(self._context.fresh(z, "es") for z in more):
                    return None
                self._points = np.vstack([self._points, more])
            else:
                self._next += 1
                if proposal := self._context.fresh(self._points[self._next - 1], "es"):
                    self._pending[proposal.ticket] = self._next - 1
                    return proposal
        return None

    def _next_generation(self) -> None:
        strategy, context = self.strategy, self._context
        answered = len(self._records) + len(self._others)
        self._barren = 0 if answered else self._barren + 1
        context.iterations += bool(answered)
        strategy.update(self._points, self._records, self._others)
        is_tiny = (strategy.extent <= context.resolution).all()
        self.finished = bool(
            is_tiny or self._barren >= MAX_BARREN_GENERATIONS or not strategy.extent.max() < MAX_EXTENT
        )
        # With many points in flight, a generation waits for as much news as they will bring.
        self._quota = max(strategy.quota, len(self._pending) // 2)
        self._points, self._next = strategy.sample(2 * max(answered, len(self._pending))), 0
        self._pending, self._records, self._others = dict.fromkeys(self._pending), {}, []
