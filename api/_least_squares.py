"""Fit a Python function's residuals."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from dfopt._keywords import MinimizeKeywords
from dfopt._minimize import minimize
from dfopt._options import Bounds, plain, sides, warn_if_transposed
from dfopt._result import Result
from dfopt.core.errors import ParameterError
from dfopt.core.problem.outcome import Outcome
from dfopt.evaluators.blackboxes.function import outcome_of


def least_squares(
    residuals: Callable[..., Any],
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
    """Minimize the sum of the squares of `residuals(x, *args)`, with a model of each residual.

    >>> times, measured = np.array([1.0, 2.0, 3.0]), np.array([2.0, 4.0, 6.0])
    >>> least_squares(lambda x: x[0] * times - measured, [1.0], max_evaluations=10).x.round(6)
    array([2.])

    The function returns a vector, or `(vector, constraints)`. The keywords are those of `minimize`. The Result's
    `fun` is the whole sum, not half of it, and it has `residuals`, `standard_errors` and `inseparable`.
    """
    if not callable(residuals):
        raise TypeError(f"residuals must be a function, not {type(residuals).__name__}.")
    for key in sorted(options.keys() & {"cases", "fidelity"}):
        raise ParameterError("a fit takes all its residuals from one call. Join them in one vector.", key)
    if options.get("maximize"):
        raise ParameterError("a sum of squares is always minimized. Remove this.", "maximize")
    if (outputs := options.get("outputs")) and (str(outputs[0]).lower() != "obj" or "residual" in outputs):
        raise ParameterError('the sum of squares comes first. Write ["obj", ...], then the constraints.', "outputs")
    if isinstance(bounds, tuple):
        warn_if_transposed(bounds, *sides(bounds), plain(x0), is_fit=True)
    return minimize(
        _Summed(residuals),
        x0,
        bounds=bounds,
        args=args,
        callback=callback,
        surrogate=surrogate and _Summed(surrogate),
        executor=executor,
        out=out,
        fresh=fresh,
        retry_failed=retry_failed,
        same_results=same_results,
        **options,
    )


@dataclass(frozen=True)
class _Summed:
    function: Callable[..., Any]

    def __call__(self, x: Any, *arguments: Any) -> Outcome:
        returned = self.function(x, *arguments)
        has_constraints = isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[0]) > 0
        terms, constraints = map(outcome_of, returned if has_constraints else (returned, ()))
        if terms.failure or constraints.failure:
            return terms if terms.failure else constraints
        if not terms.values:
            return Outcome(failure="no value", detail="the function returned no residual")
        residuals = np.array(terms.values)
        with np.errstate(over="ignore"):
            return Outcome((float(residuals @ residuals), *constraints.values), curves=residuals)
