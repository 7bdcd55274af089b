"""Gives each evaluation to a worker whose job has the time left for it."""

from __future__ import annotations

import asyncio
import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from dfopt.evaluators.batch.job import BatchJob
from dfopt.evaluators.durations import REMEMBERED

#: An evaluation is expected to need this many times what the slowest twentieth have taken, and these seconds more.
SAFETY, HANDING_IN = 1.2, 2.0


@dataclass(eq=False)
class Worker:
    address: str
    threads: int
    #: None if someone else started it.
    job: BatchJob | None
    #: When each of its running tasks began.
    tasks: list[float] = field(default_factory=list)
    gone: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def deadline(self) -> float:
        return math.inf if self.job is None else self.job.deadline

    def has_time_for(self, seconds: float, now: float) -> bool:
        return self.job is None or now <= self.job.last_start(seconds)


class Seats:
    def __init__(self, earlier: Iterable[float], timeout: float | None) -> None:
        self.workers: dict[str, Worker] = {}
        self._timeout = timeout
        self._durations = deque(earlier, REMEMBERED)
        #: The seconds that an evaluation usually takes, and those that it is allowed.
        self.usual, self.needed = self._expected()

    @property
    def has_learnt(self) -> bool:
        return bool(self._durations)

    def learn(self, seconds: float) -> None:
        self._durations.append(seconds)
        self.usual, self.needed = self._expected()

    def capacity(self, now: float) -> int:
        """The tasks that are running, and those that could begin."""
        return sum(w.threads if w.has_time_for(self.needed, now) else len(w.tasks) for w in self.workers.values())

    def free(self, seconds: float, now: float) -> Worker | None:
        """A worker with a free thread and so much time. The job that ends first is used up first."""
        suited = (w for w in self.workers.values() if len(w.tasks) < w.threads and w.has_time_for(seconds, now))
        return min(suited, key=lambda worker: (worker.deadline, len(worker.tasks)), default=None)

    def _expected(self) -> tuple[float, float]:
        if not self._durations:
            return self._timeout or 0, (self._timeout or 0) + HANDING_IN
        usual, long = np.quantile(self._durations, [0.5, 0.95], method="higher").tolist()
        return usual, min(SAFETY * long, self._timeout or math.inf) + HANDING_IN
