"""Optimize by asking for points and telling their values."""

from __future__ import annotations

import contextlib
import os
import time
import weakref
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dfopt._jobs import job_of, python_errors, warn
from dfopt._keywords import OptimizerKeywords
from dfopt._options import Bounds, Options, as_keys
from dfopt._result import Result, to_result
from dfopt.core.errors import ParameterError
from dfopt.core.problem.outcome import Request
from dfopt.core.problem.starts import given_start
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.blackboxes.function import argument, outcome_of
from dfopt.evaluators.errors import StorageError
from dfopt.evaluators.pools import worker_count
from dfopt.evaluators.run.run import Run
from dfopt.evaluators.run.session import TOLD
from dfopt.parameters.imports import with_imports


class Optimizer:
    """The optimizer of `minimize`, with its keywords, for callers who run the evaluations themselves.

    >>> optimizer = Optimizer([3.0], max_evaluations=100)
    >>> while not optimizer.done:
    ...     x = optimizer.ask()
    ...     optimizer.tell(x, (x[0] - 1) ** 2)
    >>> round(optimizer.result.fun, 3)
    0.0

    Several points may be pending at once, and may be told in any order. `workers` says how many to plan for. A point
    may be told twice only with `stochastic=True`.

    With `out`, every point and result is saved. The same call resumes, and `ask` first gives again the points that
    were pending. The directory is held until the optimizer is done or collected, or is closed by `close()` or a `with`
    block.
    """

    def __init__(
        self,
        x0: ArrayLike | None = None,
        *,
        bounds: Bounds | None = None,
        surrogate: Callable[[Any], Any] | None = None,
        out: str | os.PathLike[str] | None = None,
        fresh: bool = False,
        retry_failed: bool = False,
        **options: Unpack[OptimizerKeywords],
    ) -> None:
        keywords = Options.parse(as_keys(x0, bounds, options))
        for key in (key for key in ("cases", "fidelity") if getattr(keywords, key)):
            raise ParameterError("`ask` gives a point, and no case. Use `minimize`, or `dfopt ask` and `tell`.", key)
        with python_errors():
            job = with_imports(
                job_of(keywords, surrogate, out, fresh=fresh, retry_failed=retry_failed), keywords, keywords, warn
            )
            self._open(Run(job, worker_count(keywords, job.pool_settings) * keywords.block_size, warn=warn))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the directory. Pending points stay in it. A later `ask` or `tell` takes it up again."""
        self._release()

    @property
    def done(self) -> bool:
        """Whether the run has ended and nothing is pending. If nothing is pending and it has not, `ask` has a point."""
        is_done = not self._run.session.in_flight and not self._has_next()
        if is_done:
            self.close()
        return is_done

    @property
    def result(self) -> Result:
        """The best point so far."""
        run, is_done = self._run, self.done
        return to_result(replace(run.result(is_done), stop_reason=run.stop_reason if is_done else None), run.digest)

    def ask(self) -> NDArray[Any] | None:
        """The next point; or None if the run has ended or a pending point must be told first."""
        if self.done or not self._has_next():
            return None
        run = self._held()
        return next((argument(run.session.problem, trial.x) for trial in run.ask(1)), None)

    def tell(self, x: ArrayLike | None, value: Any) -> None:
        """Give the objective, or `(objective, constraints)`. NaN or None is a failure.

        The point may be one that was not asked for. It is then charged to the budget like any other.
        """
        run = self._held()
        trial = self._trial_at(np.asarray(x, dtype=object).ravel().tolist())
        run.tell(Answer(trial, outcome_of(value, run.session.problem.outputs), time.time(), 0))
        run.tick()
        if run.stop_reason and not run.session.unanswered:
            self.close()

    def _open(self, run: Run) -> None:
        self._run, self._release = run, weakref.finalize(self, _release, run, os.getpid())
        if run.job.directory is None:
            self._release.detach()
        if not run.is_finished:
            run.begin()

    def _held(self) -> Run:
        if (run := self._run).job.directory is not None and not self._release.alive:
            with python_errors():
                self._open(Run(replace(run.job, fresh=False), run.session.width, warn=warn))
        return self._run

    def _has_next(self) -> bool:
        """A point that `done` has found is given by the next `ask`, even if the time is up by then."""
        return self._run.session.prepare(0 if self._run.stop_reason else 1)

    def _trial_at(self, values: list[Any]) -> Request:
        session = self._run.session
        problem, pending = session.problem, session.pending
        if trial := next((each for each in pending if argument(problem, each.x).tolist() == values), None):
            return trial
        if problem.field is not None or any(value is None for value in values):
            raise ValueError("x is not pending. Give a point from ask(), or one with a value for each variable.")
        x = problem.settled(given_start(problem.variables, problem.linear, values, "x"))
        trial = next((each for each in pending if np.array_equal(each.x, x)), Request(0, x, TOLD))
        if not trial.number and x.tobytes() in session.engine.context.history and not session.settings.stochastic:
            raise ValueError("x is not pending, and was told before. Tell each point once, or set stochastic=True.")
        return trial


def _release(run: Run, owner: int) -> None:
    if os.getpid() == owner:  # a fork of the caller does not own the run
        with run, contextlib.suppress(StorageError):  # all is saved already, and the directory may be gone by now
            run.stop(None if run.session.unanswered else run.stop_reason)
