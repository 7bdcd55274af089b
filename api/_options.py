"""Turns Python arguments into the keys of a parameter file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from dfopt.core.errors import ParameterError
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings


class Options(PlainProblemSpec, Settings):
    """The keywords that `minimize` and `Optimizer` share."""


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
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
