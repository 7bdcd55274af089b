"""Checks the starts that the user gave, and chooses one where they gave none."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from dfopt.core.arrays import Mask, Vector
from dfopt.core.errors import ParameterError, under
from dfopt.core.problem.linear import KEY, Linear
from dfopt.core.problem.scaling import Scaling
from dfopt.core.problem.variable import Variable

Point = Sequence[float | str]
MAX_SHOWN = 30
MAX_NODES = 20_000


def given_start(variables: Mapping[str, Variable], linear: Linear | None, point: Point, *key: str | int) -> Vector:
    if len(point) != len(variables):
        raise ParameterError(f"{len(point)} values for {len(variables)} variables. Give one each.", *key)
    coordinates = []
    for (name, variable), value in zip(variables.items(), point, strict=True):
        with under(*key, name=name):
            coordinates.append(_checked(variable, value))
    start = np.array(coordinates)
    if linear is not None and linear.objection(start):
        raise _refusal(list(variables.values()), linear, start, *key)
    return start


def default_start(variables: Mapping[str, Variable], linear: Linear | None) -> Vector:
    """Each variable's own start. Those that the user did not give move to satisfy the linear constraints."""
    start = np.array([_own_start(name, variable) for name, variable in variables.items()])
    if linear is None or not linear.objection(start):
        return start
    everyone = list(variables.values())
    inside = _inside(everyone, linear, start, np.array([variable.start is None for variable in everyone]), 1.0)
    if inside is None:
        raise _refusal(everyone, linear, start, "variables")
    return inside


def _checked(variable: Variable, value: float | str) -> float:
    coordinate = variable.coordinate(value)
    if variable.is_rounded and not variable.model_copy(update={"decimals": None, "digits": None}).objection(coordinate):
        lower, upper = variable.range
        coordinate = min(max(variable.rounded(coordinate), lower), upper)
    if objection := variable.objection(coordinate):
        raise ParameterError(objection)
    return coordinate + 0.0


def _own_start(name: str, variable: Variable) -> float:
    """The variable's `start`, else its `was`, else the middle of its range, else a point near its one bound, else 0."""
    if variable.start is not None:
        with under("variables", name, "start"):
            return _checked(variable, variable.start)
    if variable.was is not None and not variable.objection(was := variable.coordinate(variable.was)):
        return variable.rounded(was) + 0.0
    lower, upper = variable.range
    if math.isfinite(lower) and math.isfinite(upper):
        middle = math.sqrt(lower) * math.sqrt(upper) if variable.scale == "log" else lower / 2 + upper / 2
    elif lower < 0 < upper:
        middle = 0.0
    else:
        middle = lower + max(1, lower) if math.isfinite(lower) else upper + min(-1, upper)
    if variable.values is not None:
        return variable.levels[(len(variable.levels) - 1) // 2]
    if math.isinf(middle):
        return lower if middle > 0 else upper
    anchor, spacing = variable.grid
    if spacing and math.isfinite(steps := (middle - anchor) / spacing):
        middle = anchor + spacing * round(steps)
    return min(max(variable.rounded(middle if variable.is_whole else float(f"{middle:.15g}")), lower), upper)


def _refusal(variables: list[Variable], linear: Linear, start: Vector, *key: str | int) -> ParameterError:
    nearest = _inside(variables, linear, start, np.ones(len(start), dtype=bool), 0.0)
    if nearest is None:
        return ParameterError("no point was found that satisfies all rows within the bounds. Loosen them.", KEY)
    values = [variable.value(value) for variable, value in zip(variables, nearest.tolist(), strict=True)]
    example = f", such as {values}" if len(values) <= MAX_SHOWN else ""
    remedy = f" Give a start that satisfies every row{example}, or give none and one is chosen."
    return ParameterError(f"{linear.objection(start)}{remedy}", *key)


def _inside(variables: list[Variable], linear: Linear, start: Vector, movable: Mask, depth: float) -> Vector | None:
    """A point that satisfies the rows, near the start, and up to `depth` first steps clear of every limit."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    movable = movable & linear.matrix.any(axis=0) & np.array([v.range[0] < v.range[1] for v in variables])
    if not movable.any():
        return None
    scaling = Scaling([variables[i] for i in np.flatnonzero(movable)], start[movable])
    stepped = scaling.spacing > 0
    unit = np.where(stepped, scaling.spacing, scaling.unit * scaling.fineness)
    count = len(unit)
    rows = np.vstack([linear.matrix[:, movable] * unit, np.eye(count)])
    lower = np.concatenate([linear.lower - linear.matrix @ start, (scaling.least - start[movable]) / unit])
    upper = np.concatenate([linear.upper - linear.matrix @ start, (scaling.greatest - start[movable]) / unit])
    size = np.abs(rows).max(axis=1)
    size[size == 0] = 1
    has_room = (lower < upper) & ~rows[:, stepped].any(axis=1) & rows.any(axis=1)
    # The unknowns are the move up, the move down, and the clearance, which is worth more than any move.
    moves = np.hstack([rows, -rows]) / size[:, None]
    solution = milp(
        np.append(np.ones(2 * count), -100.0 * count),
        integrality=np.append(np.tile(stepped, 2), False),
        bounds=Bounds(0, np.append(np.full(2 * count, np.inf), depth)),
        constraints=[
            LinearConstraint(np.column_stack([moves, has_room]), ub=upper / size),
            LinearConstraint(np.column_stack([moves, -1.0 * has_room]), lb=lower / size),
        ],
        options={"node_limit": MAX_NODES},
    ).x
    if solution is None:
        return None
    point = start.copy()
    point[movable] = scaling.values(unit * (solution[:count] - solution[count:-1]) / scaling.unit)
    if linear.objection(point):  # the solver's tolerance is wider than ours
        values, real = linear.matrix @ point, np.flatnonzero(movable)[~scaling.discrete & ~scaling.rounded]
        tight = linear.equalities | linear.broken(point)
        gap = (values.clip(linear.lower, linear.upper) - values)[tight]
        point[real] += np.linalg.lstsq(linear.matrix[tight][:, real], gap)[0]
        point[movable] = point[movable].clip(scaling.least, scaling.greatest)
    return None if linear.objection(point) else point
