"""Turns Python arguments into the keys of a parameter file."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping
from typing import Any, Protocol, TypeAlias

import numpy as np

from dfopt.core.errors import ParameterError
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings
from dfopt.evaluators.pools.settings import PoolSettings


class Sides(Protocol):
    """SciPy's `Bounds` or `LinearConstraint`."""

    lb: Any
    ub: Any


Bounds: TypeAlias = Iterable[Iterable[float | None] | None] | Sides


class Options(PlainProblemSpec, Settings):
    """The keywords that `minimize` and `Optimizer` share."""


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
    keys: dict[str, Any] = _plain(dict(options))
    if x0 is not None:
        start = _plain(x0)
        keys["x0"] = start if isinstance(start, list) else [start]
    if bounds is not None:
        if "lower" in keys or "upper" in keys:
            raise ParameterError("give either this or `lower` and `upper`.", "bounds")
        keys["lower"], keys["upper"] = _sides(bounds)
    return keys


def _sides(bounds: Any) -> tuple[Any, Any]:
    if hasattr(bounds, "lb"):  # scipy.optimize.Bounds
        lower, upper = (_plain(np.squeeze(side)) for side in (bounds.lb, bounds.ub))
        return lower, upper
    try:
        pairs = [(None, None) if pair is None else pair for pair in bounds]
        return [_plain(lower) for lower, _ in pairs], [_plain(upper) for _, upper in pairs]
    except (TypeError, ValueError):
        raise ParameterError("give a (lower, upper) pair for each variable.", "bounds") from None


def _plain(value: Any) -> Any:
    if hasattr(value, "__array__"):
        return np.asarray(value).tolist()
    if hasattr(value, "A") and hasattr(value, "lb"):  # scipy.optimize.LinearConstraint
        matrix = value.A.toarray() if hasattr(value.A, "toarray") else value.A
        return _plain({"A": matrix, "lower": value.lb, "upper": value.ub})
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple | range) else value
