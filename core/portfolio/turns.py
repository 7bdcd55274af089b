"""Shares the budget among methods."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Generic, TypeVar

from dfopt.core.methods.protocol import Algorithm, Proposal, Record

M = TypeVar("M", bound=Algorithm)


class Turns(Generic[M]):
    """Each method is owed evaluations at the rate of its weight. One that must wait lets the next have the worker."""

    def __init__(self, methods: Sequence[M]) -> None:
        self._owed = dict.fromkeys(methods, 0.0)
        self._owners: dict[bytes, M] = {}

    def propose(self, weights: Mapping[M, float]) -> Proposal | None:
        total = sum(weights.values())
        for method, weight in weights.items():
            self._owed[method] += weight / total
        for method in sorted(self._owed, key=lambda method: (weights[method] == 0, -self._owed[method])):
            if proposal := method.propose():
                self._owed[method] = max(self._owed[method] - 1, -1)
                self._owners[proposal.ticket] = method
                return proposal
            self._owed[method] = min(self._owed[method], 1)
        return None

    def owner(self, record: Record) -> M | None:
        """The method that proposed a point which has just been answered."""
        return self._owners.pop(record.ticket, None)
