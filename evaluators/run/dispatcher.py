"""Decides which points go to which worker, and when."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator

import numpy as np

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.durations import REMEMBERED, Durations, pack
from dfopt.evaluators.pools.pool import Pool
from dfopt.evaluators.run.run import Run

#: The most points in a round of a complete poll, as a multiple of what the workers take at once.
MAX_DEPTH = 64


class Dispatcher:
    """Measured times decide only who runs a point and when, never which points are asked for."""

    def __init__(self, run: Run, pool: Pool) -> None:
        self._run, self._session, self._pool = run, run.session, pool
        self._retries = run.job.pool_settings.retries
        self._attempts: Counter[int] = Counter()
        self._queue: deque[list[Request]] = deque()
        self._space = run.session.engine.context.space
        self._durations = Durations(self._space.dimension)
        for evaluation in run.digest.evaluations[-REMEMBERED:]:
            if self._space.admits(evaluation.x):
                self._durations.learn(self._space.encode(evaluation.x), evaluation.seconds)

    def feed(self) -> Iterator[list[Request]]:
        """Give a block to each free worker that can have one, and yield those blocks."""
        session, pool = self._session, self._pool
        is_sync = session.settings.schedule == "sync"
        if is_sync and not self._queue and not pool.busy:
            self._enqueue(self._run.ask(self._round_size()), session.width // session.settings.block_size)
        while (free := pool.capacity - pool.busy) > 0:
            if not self._queue and not is_sync:
                self._enqueue(self._run.ask(free * session.settings.block_size), free)
            if not self._queue:
                return
            block = self._queue.popleft()
            pool.submit(block)
            yield block

    def collect(self, timeout: float) -> Iterator[Answer]:
        """The final answers that have come. A failure with retries left is queued again."""
        for answer in self._pool.collect(timeout):
            number = answer.trial.number
            if self._session.width > 1 or self._pool.capacity > 1:
                self._durations.learn(self._space.encode(answer.trial.x), answer.seconds)
            if self._attempts[number] < self._retries and self._session.engine.screen(answer.outcome).failure:
                self._attempts[number] += 1
                self._queue.append([answer.trial])
            else:
                self._attempts.pop(number, None)
                yield answer

    def _round_size(self) -> int:
        """A poll that no success can cut short is one round, so that the workers wait for each other only once."""
        session = self._session
        context = session.engine.context
        is_complete = not session.settings.opportunistic and not context.fills_workers
        has_begun = context.history.best is not None  # until then, the first point that works ends the sampling
        is_parallel = session.width > session.settings.block_size
        return session.width * (MAX_DEPTH if is_complete and has_begun and is_parallel else 1)

    def _enqueue(self, trials: list[Request], workers: int) -> None:
        if len(trials) <= workers:
            self._queue.extend([trial] for trial in trials)
            return
        size = self._session.settings.block_size
        blocks = max(workers, -(-len(trials) // size))
        if blocks == 1:
            self._queue.append(trials)
            return
        packed = pack(self._costs(trials), blocks, size)
        self._queue.extend([trials[position] for position in block] for block in packed)

    def _costs(self, trials: list[Request]) -> list[float]:
        if (cost := self._session.engine.context.cost) is not None:
            return [cost(trial.x) for trial in trials]
        return list(self._durations.predict(np.array([self._space.encode(trial.x) for trial in trials])))
