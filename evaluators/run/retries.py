"""Runs that wait to be made again: after a failure under `retries`, or for a licence under `retry_if`."""

from __future__ import annotations

import math
import random
import time
from collections import Counter

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.blackboxes.watching import RETRY_IF

#: The first pause in seconds, which doubles each time up to the longest.
FIRST_PAUSE, LONGEST_PAUSE = 0.25, 60.0


class Retries:
    """A run that waits keeps its worker, since a new one would meet the same trouble."""

    def __init__(self, most: int, patience: float) -> None:
        self._most, self._patience = most, patience
        self._failures, self._pauses = Counter[int](), Counter[int]()
        #: Each with the time at which it is due, and whether it waits for a licence.
        self.waiting: dict[Request, tuple[float, bool]] = {}
        #: When a run first had to wait for a licence, since the last success; and the latest such answer.
        self._refused_since = math.inf
        self.refusal: Answer | None = None

    @property
    def has_waited_too_long(self) -> bool:
        return time.monotonic() - self._refused_since > self._patience

    def holds(self, answer: Answer, has_failed: bool) -> bool:
        """Whether this answer is not final."""
        number, now = answer.trial.number, time.monotonic()
        if is_refused := answer.outcome.failure == RETRY_IF:
            self._refused_since, self.refusal = min(self._refused_since, now), answer
        elif not has_failed:
            self._refused_since = math.inf
            # Its licence is free now, and the run that has waited longest must not lose it to a new one.
            if (first := next((trial for trial, (_, wants) in self.waiting.items() if wants), None)) is not None:
                self.waiting[first] = now, True
        if not is_refused and not (has_failed and self._failures[number] < self._most):
            del self._failures[number], self._pauses[number]
            return False
        self._failures[number] += not is_refused
        pause = min(FIRST_PAUSE * 2.0 ** min(self._pauses[number], 20), LONGEST_PAUSE)
        self._pauses[number] += 1
        self.waiting[answer.trial] = (
            now + pause * random.uniform(1, 1.2),
            is_refused,
        )  # so that they do not come together
        return True

    def due(self) -> list[Request]:
        now = time.monotonic()
        trials = [trial for trial, (when, _) in self.waiting.items() if when <= now]
        for trial in trials:
            del self.waiting[trial]
        return trials
