"""Decides which points go to which worker, and when."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Iterator

import numpy as np

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.durations import REMEMBERED, Durations, pack
from dfopt.evaluators.pools.pool import Pool
from dfopt.evaluators.run.retries import Retries
from dfopt.evaluators.run.run import Run
from dfopt.evaluators.wording import duration, one_line

#: The most points in a round of a complete poll, as a multiple of what the workers take at once.
MAX_DEPTH = 64


class Dispatcher:
    """Measured times decide only who runs a point and when, never which points are asked for."""

    def __init__(self, run: Run, pool: Pool) -> None:
        self._run, self._session, self._pool = run, run.session, pool
        self._patience = run.job.command.settings.retry_for if run.job.command else math.inf
        self._retries = Retries(run.job.pool_settings.retries, self._patience)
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
        self._queue.extendleft([trial] for trial in self._retries.due())
        waiting = len(self._retries.waiting)
        if is_sync and not self._queue and not pool.busy and not waiting:
            self._enqueue(self._run.ask(self._round_size()), session.width // session.settings.block_size)
        while (free := pool.capacity - pool.busy - (0 if self._queue else waiting)) > 0:
            if not self._queue and not is_sync:
                self._enqueue(self._run.ask(free * session.settings.block_size), free)
            if not self._queue:
                return
            block = self._queue.popleft()
            pool.submit(block)
            yield block

    def collect(self, timeout: float) -> Iterator[Answer]:
        """The final answers that have come. The others wait to be run again."""
        if self._retries.waiting and not self._pool.busy:
            time.sleep(timeout)
            timeout = 0
        for answer in self._pool.collect(timeout):
            if self._session.width > 1 or self._pool.capacity > 1:
                self._durations.learn(self._space.encode(answer.trial.x), answer.seconds)
            is_first = self._retries.refusal is None
            if not self._retries.holds(answer, bool(self._session.engine.screen(answer.outcome).failure)):
                yield answer
            elif is_first and self._retries.refusal is not None:
                self._run.warn(f"`retry_if` has matched, so that run waits and is tried again: {self._refusal}")
        if self._retries.has_waited_too_long and not self._session.is_failing:
            self._session.give_up()
            remedy = "Fix the cause, or raise `retry_for`, and run again. Nothing was charged for the wait."
            self._run.warn(
                f"`retry_if` has matched for {duration(self._patience)} with no success: {self._refusal} {remedy}"
            )

    @property
    def _refusal(self) -> str:
        answer = self._retries.refusal
        return f"{one_line(answer.outcome.detail, 200).rstrip('.')}." if answer else ""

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
