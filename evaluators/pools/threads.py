"""Local workers: a thread for each, which waits on its blackbox's process."""

from __future__ import annotations

import heapq
import queue
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from dfopt.core.outcome import Trial
from dfopt.evaluators.blackboxes import Answer, Blackbox, Cancellation


class ThreadPool:
    def __init__(self, blackbox: Blackbox, workers: int) -> None:
        self.capacity = workers
        self._blackbox = blackbox
        self._threads = ThreadPoolExecutor(workers)
        self._idle = list(range(workers))
        self._cancellation = Cancellation()
        #: An answer, the number of a worker whose block has ended, or the error that ended it.
        self._events: queue.SimpleQueue[Answer | int | BaseException] = queue.SimpleQueue()
        self._error: BaseException | None = None

    @property
    def busy(self) -> int:
        return self.capacity - len(self._idle)

    def submit(self, block: Sequence[Trial]) -> None:
        self._threads.submit(self._work, block, heapq.heappop(self._idle))

    def collect(self, timeout: float) -> list[Answer]:
        answers: list[Answer] = []
        try:
            while self._error is None:
                event = self._events.get(timeout=timeout)
                timeout = 0
                if isinstance(event, Answer):
                    answers.append(event)
                elif isinstance(event, int):
                    heapq.heappush(self._idle, event)
                else:
                    self._error = event
        except queue.Empty:
            pass
        if self._error is not None and not answers:  # answers are handed over first, so that none is lost
            error, self._error = self._error, None
            raise error
        return answers

    def halt(self) -> None:
        self._cancellation.halt.set()

    def close(self) -> None:
        self.halt()
        self._cancellation.kill.set()
        self._threads.shutdown()

    def _work(self, block: Sequence[Trial], worker: int) -> None:
        try:
            for answer in self._blackbox.evaluate(block, worker, self._cancellation):
                self._events.put(answer)
        except BaseException as error:
            self._events.put(error)
        finally:
            self._events.put(worker)
