"""Optimize a Python function."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from dfopt import _scipy
from dfopt._keywords import MinimizeKeywords
from dfopt._options import Bounds, MinimizeOptions, as_keys, describe
from dfopt._result import Result, to_result
from dfopt._saved import limit_shifts, plain_arguments
from dfopt._surrogate import FunctionSurrogate
from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.blackboxes.inputs import Inputs
from dfopt.evaluators.errors import ProblemChangedError
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import logger
from dfopt.evaluators.pools.executor import executor_size
from dfopt.evaluators.run.loop import run_job
from dfopt.evaluators.run.observer import Interruption, Observer
from dfopt.evaluators.run.result import result_of
from dfopt.evaluators.run.samples import with_samples
from dfopt.evaluators.run.session import Session
from dfopt.evaluators.store.directory import RunDirectory
from dfopt.evaluators.store.entries import Evaluation


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike | None = None,
    *,
    bounds: Bounds | None = None,
    args: tuple[Any, ...] = (),
    callback: Callable[[Result], object] | None = None,
    surrogate: Callable[..., Any] | None = None,
    executor: Executor | None = None,
    out: str | os.PathLike[str] | None = None,
    fresh: bool = False,
    retry_failed: bool = False,
    same_results: bool = False,
    **options: Unpack[MinimizeKeywords],
) -> Result:
    """Minimize a function that gives no derivatives. Nothing is printed, and nothing is written without `out`.

    >>> result = minimize(lambda x: (x[0] - 1) ** 2, [3.0], bounds=[(0, 5)], max_evaluations=100)
    >>> round(result.fun, 3)
    0.0

    It also serves as the `method=` of `scipy.optimize.minimize`.

    Parameters
    ----------
    fun
        `fun(x, *args)` returns the objective, or `(objective, constraints)` with each constraint <= 0 when it holds.
        With several `obj` in `outputs` it returns them all in place of the objective, and the result has a `front`.
        NaN or an Exception is a failed evaluation, and the run goes on. Any other BaseException passes through.
    x0
        A point or several. By default it is chosen inside the bounds.
    bounds
        A `(lower, upper)` pair for each variable, where None or an infinity is no bound; or SciPy's `Bounds`.
    args
        Further arguments of `fun`.
    callback
        Called after each evaluation with the Result so far. To end the run, return True or raise StopIteration.
    surrogate
        A cheap function with the same arguments and outputs. It orders each poll, and serves the `surrogate` search.
    executor
        Runs the evaluations, and is left open.
    out
        Save every evaluation in this run directory. The same call then resumes the run.
    fresh
        Set aside the run that `out` holds, and start again.
    retry_failed
        Evaluate again the points of that run that failed.
    same_results
        State that other `args` than that run's have changed no result.
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {type(fun).__name__}. Call minimize(fun, x0).")
    if out is None and (fresh or retry_failed or same_results):
        key = "fresh" if fresh else "retry_failed" if retry_failed else "same_results"
        raise ParameterError("there is no saved run without `out`. Give `out`, or leave this out.", key)
    given: dict[str, Any] = dict(options)
    if arguments := (args if isinstance(args, tuple) else (args,)):
        fun, surrogate = _WithArguments(fun, arguments), surrogate and _WithArguments(surrogate, arguments)
    call = _scipy.Call(x0, bounds, given, callback) if _scipy.is_calling(given) else None
    if call is not None:
        fun, surrogate = call.constrained(fun), surrogate and call.constrained(surrogate)
        x0, given, callback = call.x0, call.options, call.callback
    if executor is not None:
        given.setdefault("workers", executor_size(executor))
    keywords = MinimizeOptions.parse(as_keys(x0, bounds, given))
    problem = with_samples(keywords.problem(), keywords, keywords.seed)
    directory = None if out is None else RunDirectory(Path(out))
    cheap = None if surrogate is None else FunctionSurrogate(surrogate, problem)
    identity = {} if call is None or directory is None or fresh else limit_shifts(call.rows, directory)
    inputs = Inputs(settings=plain_arguments(arguments, None if call is None else call.count) if directory else {})
    blackbox = FunctionBlackbox(fun, problem, executor)
    job = Job(problem, keywords, blackbox, keywords, directory, identity, inputs, (), cheap, same_results)
    watcher = _Watcher(callback)
    try:
        summary = run_job(job, [watcher], watcher.interruption, fresh, retry_failed)
    except ProblemChangedError as error:
        raise ProblemChangedError(_in_python(str(error))) from None
    result = to_result(watcher.session, summary)
    if result.stop_reason == "failing":
        result = replace(result, success=False, message=f"{result.message} The last failure was {watcher.failures[-1]}")
    elif result.nfailed == result.nfev > 0:
        result = replace(result, message=f"{result.message} The first failure was {watcher.failures[0]}")
    elif watcher.fresh_failures == {"wrong output count"}:
        advice = "The function returns more or fewer numbers than in the saved run. Give `outputs`, or fresh=True."
        result = replace(result, success=False, message=f"{result.message} {advice}")
    return result if call is None else call.finish(result)


minimize.__doc__ = f"{inspect.cleandoc(minimize.__doc__ or '')}\n{describe(MinimizeOptions)}"


def _in_python(message: str) -> str:
    for flag, keyword in {"--fresh": "fresh=True", "--out": "out=", "--same-results": "same_results=True"}.items():
        message = message.replace(flag, keyword)
    return message


@dataclass(frozen=True)
class _WithArguments:
    """Unlike a closure, this can be pickled for an executor."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self, x: Any) -> Any:
        return self.function(x, *self.arguments)


class _Watcher(Observer):
    def __init__(self, callback: Callable[[Result], object] | None) -> None:
        self._callback = callback
        self.interruption = Interruption()
        #: The first and the latest.
        self.failures: list[str] = []
        #: The causes in this call, with None for a success.
        self.fresh_failures: set[str | None] = set()

    def began(self, session: Session, earlier: Sequence[Evaluation]) -> None:
        self.session = session
        for evaluation in earlier:
            self._note_failure(evaluation)

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self._note_failure(evaluation)
        self.fresh_failures.add(evaluation.outcome.failure)
        if self._callback is None or self.interruption.reason:
            return
        try:
            stops = self._callback(to_result(self.session, result_of(self.session, None, 0)))
        except StopIteration:
            stops = True
        if stops is True or stops is np.True_:  # a callback may return anything by accident
            self.interruption.reason = "callback"

    def warned(self, message: str) -> None:
        logger.warning("%s", _in_python(message))

    def _note_failure(self, evaluation: Evaluation) -> None:
        if evaluation.outcome.failure:
            self.failures[1:] = [f"{evaluation.outcome.failure}: {evaluation.outcome.detail}"]
