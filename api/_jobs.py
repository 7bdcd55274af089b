"""What every Python call shares: a job from its keywords, and messages in Python's words."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from dfopt._options import Options
from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes import Cancellation
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.errors import InputError, ProblemChangedError
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import logger
from dfopt.evaluators.store.directory import RunDirectory

Place = str | os.PathLike[str]
KEYWORDS = {"--fresh": "fresh=True", "--out": "out=", "--same-results": "same_results=True", "--set: ": ""}


def job_of(options: Options, surrogate: Callable[[Any], Any] | None, out: Place | None, **flags: bool) -> Job:
    """As yet without a blackbox, imports or samples. `flags` say what is to become of a saved run."""
    if out is None and (key := next(filter(flags.get, flags), None)):
        raise ParameterError("there is no saved run without `out`. Give `out`, or leave this out.", key)
    problem, directory = options.problem(), None if out is None else RunDirectory(Path(out))
    cheap = None if surrogate is None else _Surrogate(surrogate, problem)
    items = problem.outputs.items if problem.outputs else ()
    takes = [{"name": each.name, "json": each.name, "take": each.take} for each in items if each.take]
    identity = {"output_sources": takes} if takes else {}
    return Job(problem, options, directory=directory, identity=identity, surrogate=cheap, **flags)  # type: ignore[arg-type]


def warn(message: str) -> None:
    logger.warning("%s", _in_python(message))


@contextlib.contextmanager
def python_errors() -> Iterator[None]:
    try:
        yield
    except ProblemChangedError as error:
        raise ProblemChangedError(_in_python(str(error))) from None
    except InputError as error:
        raise ValueError(_in_python(str(error))) from None


def _in_python(message: str) -> str:
    for flag, keyword in KEYWORDS.items():
        message = message.replace(flag, keyword)
    return message


class _Surrogate:
    """A function that is called in this process, whatever the workers."""

    def __init__(self, function: Callable[[Any], Any], problem: Problem) -> None:
        if not callable(function):
            raise TypeError(f"surrogate must be a function, not {type(function).__name__}.")
        self._blackbox = FunctionBlackbox(function, problem)
        self._has_warned = False

    def __call__(self, points: Sequence[Vector]) -> list[Outcome]:
        trials = [Request(0, x, "surrogate") for x in points]
        outcomes = [answer.outcome for answer in self._blackbox.evaluate(trials, 0, Cancellation())]
        for outcome in outcomes:
            if outcome.failure and not self._has_warned:
                self._has_warned = True
                logger.warning("the surrogate failed (%s: %s).", outcome.failure, outcome.detail)
        return outcomes
