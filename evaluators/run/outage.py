"""Tells an outage, such as a licence server that is down, from a blackbox that merely fails often."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dfopt.evaluators.store.entries import Evaluation

#: The origin of a point that has worked, and is evaluated again to see whether it still does.
RECHECK = "recheck"
MIN_STREAK = 20
CHANCE = 1e-6  # of a streak that is long enough to suspect, were failures random


class OutageWatch:
    """After too many failures in a row, a point that has worked is evaluated again. If it fails, all would."""

    def __init__(self) -> None:
        self.is_confirmed = False
        self._witness: Evaluation | None = None
        self._is_checking = False
        self._patience = MIN_STREAK
        self._streak = 0
        #: Counted from the first success to the last.
        self._failures = self._successes = 0

    def recheck(self) -> Evaluation | None:
        """The run to make again, if that is due now."""
        if self._is_checking or self.is_confirmed or self._streak < self._patience:
            return None
        rate = (self._failures + 1) / (self._failures + self._successes + 2)
        if rate**self._streak > CHANCE:
            return None
        self._is_checking = True
        return self._witness

    def observe(self, evaluation: Evaluation) -> None:
        failed = evaluation.outcome.failure is not None
        if evaluation.origin == RECHECK:
            self._is_checking, self.is_confirmed = False, self.is_confirmed or failed
            self._patience *= 2  # so that false alarms cost few evaluations in all
        if not failed:
            self._witness = self._witness if evaluation.outcome.is_cut else evaluation
            self._failures, self._successes, self._streak = self._failures + self._streak, self._successes + 1, 0
        elif self._witness is not None:
            self._streak += 1


def outage_failures(evaluations: Sequence[Evaluation]) -> list[Evaluation]:
    """The failures that a confirmed outage explains: those that began or ended after the last success before it."""
    alarm = min((e.trial for e in evaluations if e.origin == RECHECK and e.outcome.failure), default=math.inf)
    if alarm == math.inf:
        return []
    successes = ((e.trial, row) for row, e in enumerate(evaluations) if e.trial < alarm and not e.outcome.failure)
    trial, last_row = max(successes, default=(0, 0))
    return [
        e for row, e in enumerate(evaluations) if e.outcome.failure and e.trial and (e.trial > trial or row > last_row)
    ]
