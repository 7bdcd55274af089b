"""Shares the evaluations among methods, and favours those that have lately paid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.portfolio.arm import Arm

#: The weight that the best-paying arm gains, and the pay at which it gains half of that.
PAY_WEIGHT, HALF_WEIGHT_PAY = 5.0, 3e-3


class Portfolio(ABC):
    """Each arm is owed evaluations at the rate of its weight. One that must wait lets the next have the worker."""

    def __init__(self, context: Context, arms: Sequence[Arm[Any]]) -> None:
        self.context, self.arms = context, arms
        self._owed = dict.fromkeys(arms, 0.0)
        self._owners: dict[bytes, Arm[Any]] = {}
        self.finished = False

    @abstractmethod
    def gain(self, record: Record) -> float:
        """From 0 to 1: what an evaluation has added to the user's answer."""

    def weights(self) -> Mapping[Arm[Any], float]:
        """Of the arms that may propose. One with no weight gets only the workers that no other can use."""
        top, arms = max(arm.pay for arm in self.arms), self.arms
        return {arm: arm.weight + PAY_WEIGHT * arm.pay / (top + HALF_WEIGHT_PAY) for arm in arms}

    def propose(self) -> Proposal | None:
        weights = self.weights()
        total = sum(weights.values()) or 1.0
        for arm, weight in weights.items():
            self._owed[arm] += weight / total
        for arm in sorted(weights, key=lambda arm: (weights[arm] == 0, -self._owed[arm])):
            if proposal := arm.propose():
                self._owed[arm] = max(self._owed[arm] - 1, -1)
                self._owners[proposal.ticket] = arm
                return proposal
            self._owed[arm] = min(self._owed[arm], 1)
        self.finished = not self.context.pending
        return None

    def observe(self, record: Record) -> None:
        gain = self.gain(record)
        if owner := self._owners.pop(record.ticket, None):
            owner.credit(gain)
        for arm in self.arms:
            arm.observe(record)
