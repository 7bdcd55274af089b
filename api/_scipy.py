"""Speaks SciPy's conventions when `minimize` is the `method=` of `scipy.optimize.minimize`."""

from __future__ import annotations

import functools
import inspect
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from dfopt._options import sides, warn_if_transposed
from dfopt._result import Result
from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError
from dfopt.evaluators.blackboxes.function import outcome_of
from dfopt.evaluators.errors import WrongReturnError
from dfopt.evaluators.log import logger

DERIVATIVES = ("jac", "hess", "hessp")
CUT_OFF = ("max_evaluations", "max_iterations", "max_time", "max_total")
SYNONYMS = {"maxfev": "max_evaluations", "maxiter": "max_iterations", "tol": "min_frame_size"}
#: For `tol=0`: a share of the first step below which no point of ordinary size can move.
FINEST_TOLERANCE = 1e-16


def is_calling(options: Mapping[str, Any]) -> bool:
    """SciPy passes all of these to a custom method, even when they are unset."""
    return all(name in options for name in (*DERIVATIVES, "constraints"))


class Call:
    """The constraints, options and callback of a call from SciPy, in our own terms."""

    def __init__(
        self, x0: Any, bounds: Any, options: Mapping[str, Any], callback: Callable[..., object] | None
    ) -> None:
        self.x0 = _within(np.asarray(x0, dtype=float), bounds)
        self.options = dict(options)
        self.callback = callback and _adapted(callback)
        self._prints = self.options.pop("disp", False)
        for name in DERIVATIVES:
            if self.options.pop(name) is not None:
                warnings.warn(f"dfopt does not use derivatives ({name}).", RuntimeWarning, stacklevel=4)
        for theirs, ours in SYNONYMS.items():
            if (value := self.options.pop(theirs, None)) is not None:
                if ours in self.options:
                    raise ParameterError(f"this means the same as `{ours}`. Give only one.", theirs)
                self.options[ours] = FINEST_TOLERANCE if theirs == "tol" and value == 0 else value
        self._may_return_several = "outputs" in self.options
        self._constrain(self.options.pop("constraints"), self.x0)

    def constrained(self, function: Callable[[Any], Any]) -> Callable[[Any], Any]:
        """The function, returning the constraints after its objective."""
        if self._constraints:
            return _Constrained(function, self._constraints)
        return function if self._may_return_several else _Checked(function)

    @property
    def count(self) -> int:
        """Of its constraints."""
        return len(self._constraints)

    def rows(self, x: Vector) -> list[float]:
        """The constraints' outputs alone."""
        return [value for constraint in self._constraints for _, value in constraint.rows(x)]

    def finish(self, result: Result, is_gaining: bool) -> Result:
        if is_gaining and result.success and result.stop_reason in CUT_OFF:  # as with SciPy's own methods
            result = replace(result, success=False, message=f"{result.message} It was still improving.")
        if self._prints:
            print(f"{result.message} Objective {result.fun:.9g} after {result.nfev} evaluations.")
        return _as_scipy(result, is_last=True)

    def _constrain(self, given: Any, x0: Vector) -> None:
        listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
        constraints = self._constraints = [_constraint(constraint) for constraint in listed]
        if not constraints:
            return
        if "outputs" in self.options:
            raise ParameterError("SciPy's `constraints` say what the outputs are. Remove this option.", "outputs")
        if any(np.any(constraint.lower == constraint.upper) for constraint in constraints):
            self.options["outputs"] = ["obj", *(kind for c in constraints for kind, _ in c.rows(x0))]


@dataclass(frozen=True)
class _Constraint:
    """lower <= function(x, *arguments) <= upper."""

    function: Callable[..., Any]
    lower: Vector
    upper: Vector
    arguments: tuple[Any, ...] = ()

    def rows(self, x: Vector) -> list[tuple[str, float]]:
        """The kind and the value of an output for each finite side."""
        values = np.ravel(self.function(x.copy(), *self.arguments))
        rows = []
        for value, lower, upper in zip(*np.broadcast_arrays(values, self.lower, self.upper), strict=True):
            if lower == upper:
                rows.append(("eq", value - upper))
            else:
                rows += [("pb", sign * (value - side)) for sign, side in ((1, upper), (-1, lower)) if np.isfinite(side)]
        return rows


@dataclass(frozen=True)
class _Constrained:
    function: Callable[[Any], Any]
    constraints: list[_Constraint]

    def __call__(self, x: Vector) -> tuple[Any, list[float]]:
        objective = _scalar(self.function(x.copy()))
        return objective, [value for constraint in self.constraints for _, value in constraint.rows(x)]


@dataclass(frozen=True)
class _Checked:
    function: Callable[[Any], Any]

    def __call__(self, x: Vector) -> Any:
        returned = self.function(x)
        has_constraints = isinstance(returned, tuple) and len(returned) == 2 and np.ndim(returned[1]) > 0
        return (_scalar(returned[0]), returned[1]) if has_constraints else _scalar(returned)


def _scalar(objective: Any) -> Any:
    """Further numbers, such as residuals whose squares were not summed, would pass for constraints."""
    if (count := len(outcome_of(objective).values)) > 1:
        raise WrongReturnError(f"the objective function must return a scalar, and it returned {count} numbers.")
    return objective


def _within(x0: Vector, bounds: Any) -> Vector:
    """The start, moved onto any bound that it breaks, as SciPy's own methods move it."""
    if bounds is None:
        return x0
    try:
        lower, upper = (np.broadcast_to(np.array(side, dtype=float), x0.shape) for side in sides(bounds))
    except (TypeError, ValueError):  # the check of the keywords says what is wrong
        return x0
    warn_if_transposed(bounds, lower.tolist(), upper.tolist(), x0.tolist())
    inside = np.where(np.isfinite(x0), np.fmin(np.fmax(x0, lower), upper), x0)
    if not np.array_equal(inside, x0, equal_nan=True):
        logger.warning("x0 is outside the bounds, and is moved onto them.")
    return inside


def _as_scipy(result: Result, is_last: bool = False) -> Result:
    """An OptimizeResult, with every attribute of the Result. Only the last has the history."""
    from scipy.optimize import OptimizeResult

    answer = OptimizeResult()
    answer.update({key: getattr(result, key) for key in vars(result) if is_last or key != "history"})
    answer.update(status=int(not result.success))
    return cast(Result, answer)


def _constraint(given: Any) -> _Constraint:
    if isinstance(given, Mapping) and str(given.get("type")).lower() in ("eq", "ineq") and "fun" in given:
        upper = 0.0 if given["type"].lower() == "eq" else np.inf
        return _Constraint(given["fun"], np.zeros(1), np.full(1, upper), tuple(given.get("args", ())))
    if not hasattr(given, "lb"):
        raise ParameterError("give SciPy's constraint objects, or dicts with `type` and `fun`.", "constraints")
    if np.any(given.keep_feasible):
        raise ParameterError("keep_feasible is not supported. Use the option `linear_constraints`.", "constraints")
    function = given.A.dot if hasattr(given, "A") else given.fun
    return _Constraint(function, np.ravel(given.lb).astype(float), np.ravel(given.ub).astype(float))


def _adapted(callback: Callable[..., object]) -> Callable[[Result], object]:
    """SciPy's callbacks take x, unless their one parameter is named `intermediate_result`; they stop by raising."""
    try:
        takes_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-in functions have no signature
        takes_result = False
    return functools.partial(_call_back, callback, takes_result)


def _call_back(callback: Callable[..., object], takes_result: bool, result: Result) -> None:
    if takes_result:
        callback(intermediate_result=_as_scipy(result))
    else:
        callback(result.x)
