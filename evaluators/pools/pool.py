"""The protocol of a pool of workers, and the bookkeeping that most pools share."""

from __future__ import annotations

import queue
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.log import Warn


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """Blocks that can run at once. On a cluster it changes as workers come and go."""

    @property
    def busy(self) -> int:
        """Blocks that have been submitted and have not ended."""

    def submit(self, block: Sequence[Request]) -> None: ...

    def collect(self, timeout: float) -> list[Answer]:
        """The answers that have come. Waits up to `timeout` for one, or for a block to end."""

    def halt(self) -> None:
        """Let running points finish, and start no others."""

    def close(self) -> None:
        """Kill whatever still runs."""


class Host(NamedTuple):
    """What a pool may ask of the loop, on the loop's thread."""

    warn: Warn
    #: For a pool that holds that thread to call while it waits.
    must_kill: Callable[[], bool]
    jobs_changed: Callable[[JobCounts], None]
    #: The seconds that the latest evaluations took.
    durations: Sequence[float]


class Slots:
    """The base of most pools. It numbers the running blocks from 0, and brings other threads' reports to the loop's."""

    def __init__(self) -> None:
        self._taken: set[int] = set()
        self._ended: list[int] = []
        self._events: queue.SimpleQueue[Answer | int | BaseException] = queue.SimpleQueue()
        self._error: BaseException | None = None

    @property
    def busy(self) -> int:
        return len(self._taken)

    def take(self) -> int:
        """The lowest free number."""
        slot = next(slot for slot in range(len(self._taken) + 1) if slot not in self._taken)
        self._taken.add(slot)
        return slot

    def report(self, event: Answer | int | BaseException) -> None:
        """From any thread: an answer, the number of a block that has ended, or an error that ends the run."""
        self._events.put(event)

    def collect(self, timeout: float) -> list[Answer]:
        answers: list[Answer] = []
        try:
            while True:
                event = self._events.get(timeout=timeout if self._error is None else 0)
                timeout = 0
                if isinstance(event, Answer):
                    answers.append(event)
                elif isinstance(event, int):
                    self._ended.append(event)
                elif self._error is None:
                    self._error = event
        except queue.Empty:
            pass
        if self._error is None:
            self._taken.difference_update(self._ended)
            self._ended.clear()
        elif not answers:  # answers are handed over first, so that none is lost
            error, self._error = self._error, None
            raise error
        return answers
