"""Decides which points go to which worker, and when."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator

from dfopt.core.outcome import Trial
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.pools.pool import Pool
from dfopt.evaluators.session import Session


class Dispatcher:
    def __init__(self, session: Session, pool: Pool, retries: int) -> None:
        self._session = session
        self._pool = pool
        self._retries = retries
        self._attempts: Counter[int] = Counter()
        self._queue: deque[list[Trial]] = deque()

    def feed(self) -> Iterator[list[Trial]]:
        """Give a block to each free worker that can have one, and yield those blocks."""
        session, pool = self._session, self._pool
        size = session.settings.block_size
        if session.settings.schedule == "sync" and not self._queue and not pool.busy:
            trials = session.take(session.width)
            count = -(-len(trials) // size)
            self._queue.extend(trials[first::count] for first in range(count))
        while pool.busy < pool.capacity:
            if self._queue:
                block = self._queue.popleft()
            elif session.settings.schedule == "sync" or not (block := session.take(size)):
                return
            pool.submit(block)
            yield block

    def collect(self, timeout: float) -> Iterator[Answer]:
        """The final answers that have come. A failure with retries left is queued again."""
        for answer in self._pool.collect(timeout):
            number = answer.trial.number
            if self._attempts[number] < self._retries and self._session.engine.screen(answer.outcome).failure:
                self._attempts[number] += 1
                self._queue.append([answer.trial])
            else:
                self._attempts.pop(number, None)
                yield answer
