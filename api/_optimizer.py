"""Optimize by asking for points and telling their values."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dfopt._keywords import OptimizerKeywords
from dfopt._options import Bounds, Options, as_keys
from dfopt._result import Result, to_result
from dfopt._surrogate import FunctionSurrogate
from dfopt.core.arrays import Vector
from dfopt.core.problem.outcome import Trial
from dfopt.core.problem.starts import given_start
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.blackboxes.function import argument, outcome_of
from dfopt.evaluators.pool_settings import PoolSettings
from dfopt.evaluators.pools import worker_count
from dfopt.evaluators.run.result import result_of
from dfopt.evaluators.run.samples import with_samples
from dfopt.evaluators.run.session import Session
from dfopt.evaluators.store.entries import Evaluation


class Optimizer:
    """The optimizer of `minimize`, with its keywords, for callers who run the evaluations themselves.

    >>> optimizer = Optimizer([3.0], max_evaluations=100)
    >>> while not optimizer.done:
    ...     x = optimizer.ask()
    ...     optimizer.tell(x, (x[0] - 1) ** 2)
    >>> round(optimizer.result.fun, 3)
    0.0

    Several points may be pending at once, and may be told in any order. `workers` says how many to plan for.
    """

    def __init__(
        self,
        x0: ArrayLike | None = None,
        *,
        bounds: Bounds | None = None,
        surrogate: Callable[[Any], Any] | None = None,
        **options: Unpack[OptimizerKeywords],
    ) -> None:
        settings = Options.parse(as_keys(x0, bounds, options))
        width = worker_count(settings, PoolSettings()) * settings.block_size
        problem = with_samples(settings.problem(), settings, settings.seed)
        cheap = None if surrogate is None else FunctionSurrogate(surrogate, problem)
        self._session = Session(problem, settings, width, cheap)
        self._pending: dict[tuple[Any, ...], list[Trial]] = {}
        self._next: list[Trial] = []
        self._began = time.monotonic()

    @property
    def done(self) -> bool:
        """Whether the run has ended and nothing is pending. If nothing is pending and it has not, `ask` has a point."""
        return not self._pending and not self._has_next()

    @property
    def result(self) -> Result:
        """The best point so far."""
        return to_result(self._session, result_of(self._session, self._stop_reason if self.done else None, 0))

    def ask(self) -> NDArray[Any] | None:
        """The next point; or None if the run has ended or a pending point must be told first."""
        if not self._has_next():
            return None
        trial = self._next.pop()
        x: NDArray[Any] = argument(self._session.problem, trial.x)
        self._pending.setdefault(tuple(x.tolist()), []).append(trial)
        return x

    def tell(self, x: ArrayLike | None, value: Any) -> None:
        """Give the objective, or `(objective, constraints)`. NaN or None is a failure.

        The point may be one that was not asked for. It is then charged to the budget like any other.
        """
        session, key = self._session, tuple(np.asarray(x, dtype=object).ravel().tolist())
        trial = self._answered(key)
        if trial is None:
            point = self._coordinates(key)
            if self._next and np.array_equal(self._next[0].x, point):
                trial = self._next.pop()
            else:
                trial = self._answered(tuple(argument(session.problem, point).tolist()))
        if trial is not None:
            session.tell(session.entry(Answer(trial, outcome_of(value), 0, 0)))
        elif point.tobytes() in session.engine.context.history and not session.settings.stochastic:
            raise ValueError("x is not pending, and was told before. Tell each point once, or set stochastic=True.")
        else:
            session.absorb(Evaluation(point, session.engine.screen(outcome_of(value)), "told"))
            if self._next and session.is_over_budget:
                self._next.clear()

    def _answered(self, key: tuple[Any, ...]) -> Trial | None:
        trials = self._pending.pop(key, [])
        if trials[1:]:
            self._pending[key] = trials[1:]
        return trials[0] if trials else None

    def _coordinates(self, values: tuple[Any, ...]) -> Vector:
        problem = self._session.problem
        if problem.field is not None or any(value is None for value in values):
            raise ValueError("x is not pending. Give a point from ask(), or one with a value for each variable.")
        return given_start(problem.variables, problem.linear, values, "x")

    def _has_next(self) -> bool:
        """Only asking the session shows whether it has converged, so its point is held for the next `ask`."""
        if not self._next and not self._stop_reason:
            self._next = self._session.take(1)
        return bool(self._next)

    @property
    def _stop_reason(self) -> str | None:
        max_time = self._session.settings.max_time
        is_late = max_time is not None and time.monotonic() - self._began >= max_time
        return self._session.stop_reason or ("max_time" if is_late else None)
