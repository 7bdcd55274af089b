"""A Python function as the cheap stand-in for another."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from dfopt.core.arrays import Vector
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Outcome, Trial
from dfopt.evaluators.blackboxes import Cancellation
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.log import logger


class FunctionSurrogate:
    """Called in this process, whatever the workers."""

    def __init__(self, function: Callable[[Any], Any], problem: Problem) -> None:
        if not callable(function):
            raise TypeError(f"surrogate must be a function, not {type(function).__name__}.")
        self._blackbox = FunctionBlackbox(function, problem)
        self._has_warned = False

    def __call__(self, points: Sequence[Vector]) -> list[Outcome]:
        trials = [Trial(0, x, "surrogate") for x in points]
        outcomes = [answer.outcome for answer in self._blackbox.evaluate(trials, 0, Cancellation())]
        for outcome in outcomes:
            if outcome.failure and not self._has_warned:
                self._has_warned = True
                logger.warning("the surrogate failed (%s: %s).", outcome.failure, outcome.detail)
        return outcomes
