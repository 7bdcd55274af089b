"""Which constraints and bounds hold the best point where it is."""

from __future__ import annotations

import math

import numpy as np

from dfopt.core.problem import Output, Variable
from dfopt.evaluators.run.digest import Digest

#: A variable is at a bound within this share of its range.
AT_BOUND = 1e-4
#: A constraint is active within this share of its usual distance from its limit.
ACTIVE = 1e-2
#: A linear constraint whose sum takes more characters goes by its number.
MAX_FORMULA = 40


def output_states(digest: Digest) -> list[str]:
    """For each output: "violated", "active" or "holds"; nothing for one that is no constraint."""
    assert digest.best is not None and digest.outputs is not None
    early, tolerance = digest.early, digest.outputs.equality_tolerance
    return [
        _state(output, value, tolerance, [each.outcome.values[column] for each in early])
        for column, (output, value) in enumerate(zip(digest.outputs.items, digest.best.values, strict=True))
    ]


def linear_states(digest: Digest) -> list[tuple[Output, float, str]]:
    """Each linear constraint as if it were an output, with its value and its state."""
    if (linear := digest.problem.linear) is None or digest.best is None:
        return []
    states, early = [], digest.early
    for position, (row, lower, upper) in enumerate(zip(linear.matrix, linear.lower, linear.upper, strict=True)):
        name = linear.formula(position, digest.problem.variables)
        name = name if len(name) <= MAX_FORMULA and np.count_nonzero(row) > 1 else f"linear {position + 1}"
        output = Output("eq" if lower == upper else "eb", name, lower, upper)
        value = float((row @ digest.best.x).clip(lower, upper))  # only rounding can break it
        is_active = lower == upper or _is_near_limit(output, value, [row @ each.x for each in early])
        states.append((output, value, "active" if is_active else "holds"))
    return states


def holds(output: Output, value: float, equality_tolerance: float) -> bool:
    if output.kind == "eq":
        return output.upper - equality_tolerance <= value <= output.upper + equality_tolerance
    return not output.is_constraint or output.lower <= value <= output.upper


def bound_at(variable: Variable, x: float) -> str:
    lower, upper = variable.range
    if variable.choices is not None or variable.type == "binary" or variable.periodic or lower == upper:
        return ""
    for side, bound in (("lower", lower), ("upper", upper)):
        # Bounds may be far wider than the values that matter, so the bound's own size counts too.
        reach = min(upper - lower, abs(bound) or 1e-2)
        if math.isfinite(bound) and abs(x - bound) <= (0 if variable.is_discrete else AT_BOUND * reach):
            return side
    return ""


def _state(output: Output, value: float, equality_tolerance: float, early: list[float]) -> str:
    if not output.is_constraint:
        return ""
    if not holds(output, value, equality_tolerance):
        return "violated"
    if output.kind == "eq":
        return "active"
    if set(early) <= {0, 1}:  # a yes-or-no constraint is always at 0 when it holds
        return "holds"
    return "active" if _is_near_limit(output, value, early) else "holds"


def _is_near_limit(output: Output, value: float, early: list[float]) -> bool:
    distances = [distance for other in early if (distance := abs(output.excess(other))) < math.inf]
    reach = max(ACTIVE * sorted(distances or [0])[3 * len(distances) // 4], AT_BOUND * abs(value))
    return bool(distances) and -output.excess(value) <= min(reach, ACTIVE * max(distances))
