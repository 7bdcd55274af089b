"""Tells the user of a surrogate that never works, which would otherwise go unnoticed."""

from __future__ import annotations

from dfopt.evaluators.blackboxes.surrogate import CommandSurrogate
from dfopt.evaluators.log import logger
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Observer

PATIENCE = 10


class SurrogateWatch(Observer):
    def __init__(self, surrogate: CommandSurrogate) -> None:
        self._surrogate = surrogate
        self._has_warned = False

    def ticked(self) -> None:
        if self._surrogate.evaluations >= PATIENCE:
            self._warn()

    def ended(self, result: RunResult) -> None:
        self._warn()

    def _warn(self) -> None:
        failure = self._surrogate.last_failure
        if failure is not None and not self._surrogate.has_worked and not self._has_warned:
            self._has_warned = True
            cause = ": ".join(filter(None, (failure.failure, failure.detail)))
            message = f"the surrogate has failed at every point ({cause}). The run goes on; `dfopt check` shows why."
            logger.warning(message)
