"""A single worker: the calling thread."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from dfopt.core.outcome import Trial
from dfopt.evaluators.blackboxes import Answer, Blackbox, Cancellation


class InlinePool:
    capacity = 1

    def __init__(self, blackbox: Blackbox) -> None:
        self._blackbox = blackbox
        self._cancellation = Cancellation()
        self._answers: Iterator[Answer] = iter(())
        self._unanswered = 0

    @property
    def busy(self) -> int:
        return min(self._unanswered, 1)

    def submit(self, block: Sequence[Trial]) -> None:
        self._answers = self._blackbox.evaluate(block, 0, self._cancellation)
        self._unanswered = len(block)

    def collect(self, timeout: float) -> list[Answer]:
        answer = next(self._answers, None)
        self._unanswered = 0 if answer is None else self._unanswered - 1
        return [] if answer is None else [answer]

    def halt(self) -> None:
        self._cancellation.halt.set()

    def close(self) -> None:
        self.halt()
