"""A single worker: the loop's own thread. Handing each point to another thread would cost more than the optimizer."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterator, Sequence

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Answer, Blackbox, Cancellation

PAUSE = 0.05


class _Asking(threading.Event):
    """A kill switch for a blackbox that holds the loop's thread: each look at it gives the loop a turn."""

    def __init__(self, must_kill: Callable[[], bool]) -> None:
        super().__init__()
        self._must_kill = must_kill

    def is_set(self) -> bool:
        return self._must_kill()

    def wait(self, timeout: float | None = None) -> bool:
        began = time.monotonic()
        while not self.is_set():
            if (left := PAUSE if timeout is None else began + timeout - time.monotonic()) <= 0:
                return False
            time.sleep(min(left, PAUSE))
        return True


class InlinePool:
    """`must_kill` is called several times a second while a command runs."""

    capacity = 1

    def __init__(self, blackbox: Blackbox, must_kill: Callable[[], bool]) -> None:
        self._blackbox = blackbox
        self._cancellation = Cancellation(kill=_Asking(must_kill))
        self._answers: Iterator[Answer] = iter(())
        self._unanswered = 0

    @property
    def busy(self) -> int:
        return min(self._unanswered, 1)

    def submit(self, block: Sequence[Request]) -> None:
        self._answers = self._blackbox.evaluate(block, 0, self._cancellation)
        self._unanswered = len(block)

    def collect(self, timeout: float) -> list[Answer]:
        unanswered, self._unanswered = self._unanswered, 0  # an error ends the block
        if not unanswered or (answer := next(self._answers, None)) is None:
            return []
        self._unanswered = unanswered - 1
        return [answer]

    def halt(self) -> None:
        self._cancellation.halt.set()

    def close(self) -> None:
        self.halt()
