"""A cheap command that stands in for the blackbox when points are ranked."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from dfopt.core.arrays import Vector
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.errors import LaunchError
from dfopt.evaluators.log import logger

MAX_REMEMBERED = 100_000


class CommandSurrogate:
    """Runs on this machine, a point to a process, and never twice for one point. Its failures only rank last."""

    def __init__(self, blackbox: CommandBlackbox, workers: int) -> None:
        self.blackbox = blackbox
        self.evaluations = 0
        self._workers = workers
        self._known: dict[bytes, Outcome] = {}

    def __call__(self, points: Sequence[Vector]) -> list[Outcome]:
        if len(self._known) > MAX_REMEMBERED:
            self._known.clear()
        new = {x.tobytes(): x for x in points if x.tobytes() not in self._known}
        trials = [Request(number, x, "surrogate") for number, x in enumerate(new.values(), self.evaluations + 1)]
        is_first = not self.evaluations
        self.evaluations += len(trials)
        shares = [trials[worker :: self._workers] for worker in range(self._workers)]
        with ThreadPoolExecutor(self._workers) as threads:
            list(threads.map(self._evaluate, shares, itertools.count()))
        outcomes = [self._known[x.tobytes()] for x in points]
        if is_first and outcomes and all(outcome.failure for outcome in outcomes):  # or it would go unnoticed
            cause = ": ".join(filter(None, (outcomes[-1].failure, outcomes[-1].detail)))
            logger.warning(f"the surrogate has failed at every point ({cause}) so far. `dfopt check` shows why.")
        return outcomes

    def _evaluate(self, trials: Sequence[Request], worker: int) -> None:
        for trial in trials:
            try:
                trace = self.blackbox.trace(trial, threading.Event(), worker)
                outcome = trace.outcome if trace else Outcome(failure="cancelled")
            except LaunchError as error:  # true evaluations are running, and must not be lost for this
                outcome = Outcome(failure="cannot be launched", detail=str(error))
            self._known[trial.x.tobytes()] = outcome
