"""Optimize a Python function."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from dfopt import _scipy
from dfopt._jobs import job_of, python_errors, warn
from dfopt._keywords import MinimizeKeywords
from dfopt._options import Bounds, MinimizeOptions, as_keys, describe
from dfopt._result import Result, to_result
from dfopt._saved import limit_shifts, plain_arguments
from dfopt.analysis.gains import is_gaining
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.blackboxes.inputs import Inputs
from dfopt.evaluators.pools.executor import executor_size
from dfopt.evaluators.run.loop import run_job
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.store.entries import Evaluation
from dfopt.parameters.imports import with_imports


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

    A wrong keyword raises ValueError before anything runs. Warnings go to the logger `dfopt`, but a column as `x0`, or
    `bounds` that look like all the lower and then all the upper ones, get a Python warning.

    It also serves as the `method=` of `scipy.optimize.minimize`, and then returns an `OptimizeResult`. SciPy's
    `options` are these keywords, with `maxfev`, `maxiter` and `tol` standing for `max_evaluations`, `max_iterations`
    and `min_frame_size`; `disp` prints the outcome. SciPy's `constraints` may be broken on the way, while the option
    `linear_constraints` never is. A callback takes `x` or `intermediate_result`. A `jac` or `hess` is not used, and
    gets a warning.

    As with SciPy's own methods, a start outside the bounds is moved onto them, `tol` may be 0, and the objective must
    be a scalar. If the budget ends a run that still gains fast, `success` is false and `status` is 1. With `out`, a
    resume calls SciPy's constraints at one or two saved points. If only their limits have moved, every evaluation is
    kept; any other change is an error.

    Parameters
    ----------
    fun
        `fun(x, *args)` returns the objective, or `(objective, constraints)` with each constraint <= 0 when it holds.
        `outputs=["obj", "eb", "eq"]` chooses other kinds of constraint. With several `obj`, it returns them all in
        place of the objective, the result has a `front`, and `maximize` may be a list.
        It may return a dict by the names in `outputs`, with an array for an output that has `take`.
        The constants of a case and of the fidelity are given to it as keywords.
        NaN, None or an Exception is a failed evaluation, and the run goes on. KeyboardInterrupt passes through.
    x0
        A point or several. By default it is chosen inside the bounds.
    bounds
        A `(lower, upper)` pair for each variable, or one for all, or SciPy's `Bounds`. None or an infinity is no bound.
    args
        Further arguments of `fun`. If they are plain numbers, text or arrays, a resume notices when they change, and
        marks the result as stale in its `message`.
    callback
        Called after each evaluation with the Result so far. To end the run, return True or raise StopIteration.
    surrogate
        A cheap function with the same arguments and outputs. It guides the search, and never decides the result.
    executor
        A `concurrent.futures.Executor` that runs the evaluations. It is left open.
    out
        Save every evaluation in this run directory. The same call then resumes the run.
    fresh
        Set aside the run that `out` holds, and start again. Use it when you have changed the function.
    retry_failed
        Evaluate again the points of that run that failed.
    same_results
        State that a change of `args` has changed no result.
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function, not {type(fun).__name__}. Call minimize(fun, x0).")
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
    job = job_of(keywords, surrogate, out, fresh=fresh, retry_failed=retry_failed, same_results=same_results)
    if job.problem.binary_field and job.directory is None:
        raise ValueError("field: `format` is that of the saved field, and nothing is saved. Give out=, or remove it.")
    if job.problem.runs is not None:
        _refuse_unknown_keywords(fun, job.problem.runs.names)
    job = replace(job, blackbox=FunctionBlackbox(fun, job.problem, executor), pool_settings=keywords)
    if job.directory is not None:
        identity = job.identity if call is None or fresh else limit_shifts(call.rows, job.directory)
        job = replace(
            job, identity=identity, inputs=Inputs(settings=plain_arguments(arguments, call.count if call else None))
        )
    watcher = Watcher(callback)
    with python_errors():
        ended = run_job(with_imports(job, keywords, keywords, warn), [watcher], warn)
    result = to_result(ended, watcher.run.digest)
    if watcher.failures == {"wrong output count"} and result.nfailed < result.nfev and result.stop_reason != "failing":
        advice = "The function returns more or fewer numbers than in the saved run. Give `outputs`, or fresh=True."
        result = replace(result, success=False, message=f"{result.message} {advice}")
    return result if call is None else call.finish(result, is_gaining(watcher.run.digest))


def _refuse_unknown_keywords(fun: Callable[..., Any], names: list[str]) -> None:
    """Otherwise every evaluation would fail."""
    try:
        signature = inspect.signature(fun.function if isinstance(fun, _WithArguments) else fun)
    except (TypeError, ValueError):
        return
    try:
        signature.bind_partial(**dict.fromkeys(names))
    except TypeError:
        raise TypeError(f"fun must take the constants of each run, as in fun(x, {'=..., '.join(names)}=...).") from None


minimize.__doc__ = f"{inspect.cleandoc(minimize.__doc__ or '')}\n{describe(MinimizeOptions)}"


@dataclass(frozen=True)
class _WithArguments:
    """Unlike a closure, this can be pickled for an executor."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self, x: Any, /, **constants: Any) -> Any:
        return self.function(x, *self.arguments, **constants)


class Watcher(Observer):
    def __init__(self, callback: Callable[[Result], object] | None) -> None:
        self._callback = callback
        #: The causes in this call, with None for a success.
        self.failures: set[str | None] = set()

    def began(self, run: Run) -> None:
        self.run = run

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        self.failures.add(evaluation.outcome.failure)
        if self._callback is None or self.run.interruption.reason:
            return
        try:
            stops = self._callback(to_result(self.run.result(has_paused=False), self.run.digest))
        except StopIteration:
            stops = True
        if stops is True or stops is np.True_:  # a callback may return anything by accident
            self.run.interruption.reason = "callback"
