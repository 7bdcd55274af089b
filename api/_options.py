"""Turns Python arguments into the keys of a parameter file."""

from __future__ import annotations

import math
import os
import textwrap
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, Protocol, TypeAlias

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.outputs import Kind
from dfopt.core.problem.spec import ProblemSpec
from dfopt.core.settings import Settings
from dfopt.core.settings.declaration import AnyCase
from dfopt.evaluators.errors import InputError
from dfopt.evaluators.log import logger
from dfopt.evaluators.pool_settings import PoolSettings
from dfopt.parameters.cases import read_cases
from dfopt.parameters.exchange import WarmStart
from dfopt.parameters.outputs import OutputSpec, build_outputs


class Sides(Protocol):
    """SciPy's `Bounds` or `LinearConstraint`."""

    lb: Any
    ub: Any


Bounds: TypeAlias = Iterable[Iterable[float | None] | float | None] | Sides


#: The keys of an output that say where it is printed.
FOR_COMMANDS = {"file", "expr", "regex", "json_key", "position", "fit", "column", "table", "grows"}


class Options(WarmStart, ProblemSpec, Settings):
    """The keywords that `minimize` and `Optimizer` share."""

    outputs: list[Annotated[Kind, AnyCase] | OutputSpec] | None = None
    """What is returned, in order: a kind such as `obj`, or a dict of keys such as `name`, `take` and `max`.
    By default: the objective, then `pb` constraints."""

    def problem(self) -> Problem:
        if self.outputs is None:
            return self.build_problem(None)
        specs = [each if isinstance(each, OutputSpec) else OutputSpec(type=each) for each in self.outputs]
        for at, spec in enumerate(specs):
            for key in sorted(FOR_COMMANDS & spec.model_fields_set | ({"type"} if spec.type == "counted" else set())):
                message = "this is for what a command prints. Remove it, and return the number itself."
                raise ParameterError(message, "outputs", at, key.removesuffix("_key"))
        if not any(isinstance(each, OutputSpec) for each in self.outputs):
            kinds = [each for each in self.outputs if not isinstance(each, OutputSpec)]
            return self.build_problem(Outputs.of_kinds(kinds, self.maximize, self.equality_tolerance))
        return self.build_problem(build_outputs(specs, self.maximize, self.equality_tolerance, {}))


class MinimizeOptions(PoolSettings, Options):
    """The keywords of `minimize`."""


def describe(options: type[Options]) -> str:
    """The keywords and their meanings, for a docstring."""
    return "\n".join(
        f"{name}\n{textwrap.fill(field.description or '', 116, initial_indent='    ', subsequent_indent='    ')}"
        for name, field in options.model_fields.items()
        if name != "x0"
    )


def as_keys(x0: Any, bounds: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = plain(dict(options))
    if isinstance(keys.get("cases"), str):
        try:
            keys["cases"] = [case for case, _ in read_cases(keys["cases"], Path(), logger.warning)]
        except InputError as error:
            raise ValueError(str(error)) from None
    if x0 is not None:
        start = plain(x0)
        keys["x0"] = start if isinstance(start, list) else [start]
    if bounds is not None:
        if "lower" in keys or "upper" in keys:
            raise ParameterError("give either this or `lower` and `upper`.", "bounds")
        keys["lower"], keys["upper"] = sides(bounds)
        warn_if_transposed(bounds, keys["lower"], keys["upper"], keys.get("x0"))
    if _is_column(keys.get("x0")):
        _settle_column(keys)
    for key in ("lower", "upper") if bounds is not None and x0 is not None else ():
        if isinstance(keys[key], list) and len(keys[key]) == 1:  # one pair stands for all variables
            keys[key] = keys[key][0]
    return keys


def _is_column(x0: Any) -> bool:
    return isinstance(x0, list) and len(x0) > 1 and all(isinstance(row, list) and len(row) == 1 for row in x0)


def _settle_column(keys: dict[str, Any]) -> None:
    """A column is one start or many. The other keys may tell how many variables there are."""
    counts = [len(keys[key]) for key in ("variables", "lower", "upper") if isinstance(keys.get(key), list | dict)]
    rows = len(keys["x0"])
    if counts[:1] == [rows]:
        keys["x0"] = [row[0] for row in keys["x0"]]
    elif not counts and "field" not in keys:
        message = f"x0 has the shape ({rows}, 1), which reads as {rows} starts of one variable."
        warnings.warn(f"{message} For one start, flatten it. For several, give `bounds`.", stacklevel=4)


def warn_if_transposed(bounds: Any, lower: Any, upper: Any, x0: Any, is_fit: bool = False) -> None:
    """With two variables, least_squares' (lowers, uppers) has the same shape as a pair for each."""
    if hasattr(bounds, "lb"):
        return
    try:
        pairs, start = np.array([lower, upper], dtype=float).T, np.array(x0 or math.nan, dtype=float)
    except (TypeError, ValueError):
        return
    if pairs.shape != (2, 2) or not (pairs[0] < pairs[1]).all():
        return
    fits_only_transposed = start.shape == (2,) and _holds(pairs, start) and not _holds(pairs.T, start)
    is_spelt_as_pairs = isinstance(bounds, list) and all(isinstance(pair, tuple) for pair in bounds)
    if is_fit:  # the other cases are warned of later
        is_doubtful = not fits_only_transposed and (pairs[:, 0] < pairs[:, 1]).all() and _is_scipys(bounds)
    else:
        is_doubtful = fits_only_transposed or ((pairs[:, 0] >= pairs[:, 1]).all() and not is_spelt_as_pairs)
    if is_doubtful:
        meant = [tuple(pair) for pair in pairs.T.tolist()]
        warnings.warn(
            f"bounds reads as a (lower, upper) pair for each variable: x1 in {pairs[0].tolist()} and x2 in "
            f"{pairs[1].tolist()}. If these are all lower and all upper bounds, write bounds={meant}.",
            stacklevel=4,
        )


def _is_scipys(bounds: Any) -> bool:
    """Whether it is spelt as SciPy's examples of least_squares spell it."""
    return isinstance(bounds, tuple) and not any(isinstance(side, tuple) for side in bounds)


def _holds(box: Matrix, x: Vector) -> bool:
    return bool(((box[0] <= x) & (x <= box[1])).all())


def sides(bounds: Any) -> tuple[Any, Any]:
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        lower, upper = (plain(np.squeeze(side)) for side in (bounds.lb, bounds.ub))
        return lower, upper
    pair = plain(bounds)
    if isinstance(pair, list) and len(pair) == 2 and all(isinstance(side, int | float | None) for side in pair):
        return [pair[0]], [pair[1]]
    try:
        pairs = [(None, None) if pair is None else pair for pair in bounds]
        return [plain(lower) for lower, _ in pairs], [plain(upper) for _, upper in pairs]
    except (TypeError, ValueError):
        message = "give a (lower, upper) pair for each variable, or use `lower` and `upper`."
        raise ParameterError(message, "bounds") from None


def plain(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if hasattr(value, "A") and hasattr(value, "lb"):  # scipy.optimize.LinearConstraint
        matrix = value.A.toarray() if hasattr(value.A, "toarray") else value.A
        return plain({"A": matrix, "lower": value.lb, "upper": value.ub})
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple | range) else value
