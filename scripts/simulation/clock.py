"""The real optimizer and dispatcher, on workers whose time is simulated."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from harness.problems import Problem

from dfopt.core.problem.outcome import Outcome, Request
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.job import Job
from dfopt.evaluators.run import run as driven
from dfopt.evaluators.run.dispatcher import Dispatcher

SHORTEST, LONGEST = 0.1, 1.0


class _Options(PlainProblemSpec, Settings):
    pass


class SimulatedPool:
    def __init__(self, problem: Problem, workers: int, duration: Callable[[np.ndarray], float]) -> None:
        self.capacity = workers
        self.busy = 0
        self.now = 0.0
        self._problem = problem
        self._duration = duration
        self._running: list[tuple[float, int, Request, float, bool]] = []

    def submit(self, block: Sequence[Request]) -> None:
        self.busy += 1
        end = self.now
        for trial in block:
            seconds = self._duration(trial.x)
            end += seconds
            heapq.heappush(self._running, (end, trial.number, trial, seconds, trial is block[-1]))

    def collect(self, timeout: float) -> list[Answer]:
        self.now, _, trial, seconds, is_last = heapq.heappop(self._running)
        self.busy -= is_last
        with np.errstate(all="ignore"):
            f, c = self._problem.evaluate(trial.x.copy())
        return [Answer(trial, Outcome((f, *c.tolist())), self.now - seconds, seconds)]

    def halt(self) -> None:
        pass

    def close(self) -> None:
        pass


class Improvement(NamedTuple):
    objective: float
    seconds: float
    evaluations: int
    iterations: int


@dataclass(frozen=True)
class Run:
    improvements: list[Improvement]
    seconds: float
    evaluations: int
    iterations: int

    @property
    def best(self) -> float:
        return self.improvements[-1].objective if self.improvements else math.inf

    def reached(self, target: float) -> Improvement | None:
        return next((step for step in self.improvements if step.objective <= target), None)


def simulate(
    problem: Problem,
    *,
    seconds: float = math.inf,
    duration: Callable[[np.ndarray], float] | None = None,
    **options: Any,
) -> Run:
    """Run with these keys of a parameter file. By default an evaluation takes from 0.1 to 1 s, at random."""
    lower, upper = problem.box
    settings = _Options.parse({"x0": problem.x0.tolist(), "lower": lower.tolist(), "upper": upper.tolist(), **options})
    workers, rng = options.get("workers", 1), np.random.default_rng(settings.seed + 1)
    pool = SimulatedPool(problem, workers, duration or (lambda _: rng.uniform(SHORTEST, LONGEST)))
    run = driven.Run(Job(settings.problem(), settings), workers * settings.block_size)
    session, dispatcher = run.session, Dispatcher(run, pool)
    improvements: list[Improvement] = []
    while pool.now < seconds and session.stop_reason != "target":
        for _ in dispatcher.feed():
            pass
        if not pool.busy:
            break
        for answer in dispatcher.collect(0):
            f, *c = answer.outcome.values
            if f < (improvements[-1].objective if improvements else math.inf) and max(c, default=0) <= 0:
                improvements.append(Improvement(f, pool.now, session.evaluations + 1, session.iterations + 1))
            run.tell(answer)
    return Run(improvements, pool.now, session.evaluations, session.iterations)
