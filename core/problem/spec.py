"""The keys that state a problem, and how they become one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem.outputs import Kind, Outputs
from dfopt.core.problem.problem import Problem
from dfopt.core.problem.variable import Bound, Variable
from dfopt.core.settings.declaration import AnyCase, Group, Number, Positive

Point = Sequence[float | str]


class ProblemSpec(Group):
    x0: list[Number | str] | list[list[Number | str]] | None = None
    """A point, a list of points, or a file of points. By default it is chosen inside the bounds."""
    lower: Bound | list[Bound] = None
    """A lower bound for all variables, or a list; `null` is unbounded."""
    upper: Bound | list[Bound] = None
    """An upper bound for all variables, or a list; `null` is unbounded."""
    variables: dict[str, Variable] | None = None
    """Variables by name, in place of `lower` and `upper`."""
    maximize: bool = False
    """Maximize the objective."""
    equality_tolerance: Positive = 1e-4
    """How far from its value an `eq` output may be."""

    def build_problem(self, outputs: Outputs | None) -> Problem:
        points = self._points()
        variables = self._named_variables() if self.variables is not None else self._listed_variables(points)
        starts = [self._checked_start(variables, point, number, len(points)) for number, point in enumerate(points)]
        if not starts or any(variable.start is not None for variable in variables.values()):
            starts.insert(0, np.array([_own_start(name, variable) for name, variable in variables.items()]))
        return Problem(variables, starts, outputs, self.maximize)

    def _points(self) -> list[Point]:
        if not self.x0:
            return []
        points = [point for point in self.x0 if isinstance(point, list)]
        return [*points] or [[value for value in self.x0 if not isinstance(value, list)]]

    def _named_variables(self) -> dict[str, Variable]:
        if not self.variables:
            raise ParameterError("name at least one variable.", "variables")
        for key in ("lower", "upper"):
            if getattr(self, key) is not None:
                raise ParameterError("this cannot stand beside `variables`. Give each variable its own bounds.", key)
        for name, variable in self.variables.items():
            try:
                variable.check()
            except ParameterError as error:
                raise ParameterError(error.message, "variables", name, *error.key) from None
        return self.variables

    def _listed_variables(self, points: list[Point]) -> dict[str, Variable]:
        lengths = [len(given) for given in (*points[:1], self.lower, self.upper) if isinstance(given, list)]
        if not lengths or not lengths[0]:
            raise ParameterError("the variables are not given. Add `x0`, `variables` or a list of bounds.", "x0")
        count = lengths[0]
        sides = []
        for key, side in (("lower", self.lower), ("upper", self.upper)):
            if isinstance(side, list) and len(side) != count:
                raise ParameterError(f"{len(side)} bounds for {count} variables. Give one each, or one for all.", key)
            sides.append(side if isinstance(side, list) else [side] * count)
        variables = {f"x{i}": Variable(lower=a, upper=b) for i, (a, b) in enumerate(zip(*sides, strict=True), 1)}
        for name, variable in variables.items():
            try:
                variable.check()
            except ParameterError as error:
                raise ParameterError(f"{name}: {error.message}", "lower") from None
        return variables

    @staticmethod
    def _checked_start(variables: dict[str, Variable], point: Point, number: int, count: int) -> Vector:
        key = ("x0", number) if count > 1 else ("x0",)
        if len(point) != len(variables):
            raise ParameterError(f"{len(point)} values for {len(variables)} variables. Give one each.", *key)
        coordinates = []
        for (name, variable), value in zip(variables.items(), point, strict=True):
            try:
                coordinates.append(_checked(variable, value))
            except ParameterError as error:
                raise ParameterError(f"{name}: {error.message}", *key) from None
        return np.array(coordinates)


class PlainProblemSpec(ProblemSpec):
    """A problem whose outputs are known by position alone."""

    outputs: list[Annotated[Kind, AnyCase]] | None = None
    """The kind of each number returned, in order. By default: the objective, then `pb` constraints."""

    def problem(self) -> Problem:
        if self.outputs is None:
            return self.build_problem(None)
        return self.build_problem(Outputs.of_kinds(self.outputs, self.maximize, self.equality_tolerance))


def _checked(variable: Variable, value: float | str) -> float:
    coordinate = variable.coordinate(value)
    if objection := variable.objection(coordinate):
        raise ParameterError(objection)
    return coordinate + 0.0


def _own_start(name: str, variable: Variable) -> float:
    """The variable's `start`, else the middle of its range, else a point near its one bound, else 0."""
    if variable.start is not None:
        try:
            return _checked(variable, variable.start)
        except ParameterError as error:
            raise ParameterError(error.message, "variables", name, "start") from None
    lower, upper = variable.range
    if math.isfinite(lower) and math.isfinite(upper):
        middle = math.sqrt(lower) * math.sqrt(upper) if variable.scale == "log" else lower / 2 + upper / 2
    elif lower < 0 < upper:
        middle = 0.0
    else:
        middle = lower + max(1, lower) if math.isfinite(lower) else upper + min(-1, upper)
    anchor, spacing = variable.grid
    if spacing:
        middle = anchor + spacing * round((middle - anchor) / spacing)
    return min(max(middle if variable.is_whole else float(f"{middle:.15g}"), lower), upper)
