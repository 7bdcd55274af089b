"""The keys that state a problem, and how they become one."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError, under
from dfopt.core.problem.dependence import Dependence
from dfopt.core.problem.families import VariableSpec, declared_variables
from dfopt.core.problem.field import FieldSpec, Grid
from dfopt.core.problem.keep_away import KeepAway
from dfopt.core.problem.linear import Linear, LinearSpec, spec_of
from dfopt.core.problem.outputs import Kind, Outputs
from dfopt.core.problem.problem import Problem
from dfopt.core.problem.runs import MAX_CASES, Constant, Constants, FidelitySpec, Over, Runs
from dfopt.core.problem.starts import Point, default_start, given_start
from dfopt.core.problem.variable import MAX_VARIABLES, Bound, Variable, refuse_too_many_values
from dfopt.core.settings.declaration import AnyCase, Count, Group, Number, Positive, Text

MAX_SAMPLES = 100_000


class ProblemSpec(Group):
    x0: list[Number | str] | list[list[Number | str]] | None = None
    """The start: a point, a list of points, or a file of points. By default it is chosen inside the bounds."""
    initial_samples: Annotated[Count, Field(le=MAX_SAMPLES)] | None = None
    """Begin with this many points that are spread over the bounds, besides any starts. Earlier evaluations count
    towards it."""
    lower: Bound | list[Bound] = None
    """One lower bound for all variables, or a list with one for each. `null` means no bound."""
    upper: Bound | list[Bound] = None
    """One upper bound for all variables, or a list with one for each. `null` means no bound."""
    variables: dict[str, VariableSpec] | None = None
    """The variables by name, each with its own keys. Use it in place of `lower` and `upper`."""
    linear_constraints: LinearSpec | Annotated[list[Text], Field(min_length=1)] | Text | None = None
    """Limits on weighted sums of the variables, such as `a + b + c == 1`. No point that breaks one is evaluated."""
    field: FieldSpec | None = None
    """A grid of many unknowns, searched through a coarse grid. The blackbox receives the whole field."""
    maximize: bool | list[bool] = False
    """Make the objective as large as possible. With several objectives, a list may say which ones."""
    equality_tolerance: Positive = 1e-4
    """How far an output with `equals` may be from its value, and still count as equal."""
    violation_tolerance: Annotated[Number, Field(ge=0)] = 0.0
    """A point counts as feasible if its violation is at most this. A constraint under the extreme barrier gets no
    tolerance."""
    keep_away: KeepAway | None = None
    """Keep the answer at a distance from points that fail, or at which an output jumps."""
    cases: Annotated[list[dict[Text, Constant]], Field(min_length=1, max_length=MAX_CASES)] | None = None
    """The conditions in which a design must work, such as loads. Give a list of sets of constants, each perhaps with a
    `name`; or a CSV file of them; or a pattern of files, whose paths are then the constant `case`."""
    over: Annotated[Over, AnyCase] = "worst"
    """Whether the objective is that of the worst case, or the mean of all. A constraint must hold in every case."""
    fidelity: FidelitySpec | None = None
    """A constant that makes the simulator cheaper and less exact, such as the size of its mesh."""

    @property
    def has_start(self) -> bool:
        """Whether the user gave one, in any of the ways."""
        starts = [variable.start for variable in (self.variables or {}).values()]
        return bool(self.x0) or any(start is not None for start in [*starts, self.field and self.field.start])

    def build_problem(self, outputs: Outputs | None) -> Problem:
        problem = self._point_problem(outputs) if self.field is None else self._field_problem(self.field, outputs)
        refuse_too_many_values("initial_samples", self.initial_samples, len(problem.variables))
        if outputs is None and isinstance(self.maximize, list):
            raise ParameterError("a list is for several objectives. Give `outputs`, or one value.", "maximize")
        maximize = self.maximize is True if outputs is None else outputs.maximize
        problem = replace(problem, runs=self._runs(outputs))
        problem = replace(
            problem, maximize=maximize, violation_tolerance=self.violation_tolerance, keep_away=self.keep_away
        )
        if self.keep_away is not None:
            self.keep_away.watched(problem.outputs_for(1))
        if self.violation_tolerance and outputs and not any(output.kind in ("pb", "eq") for output in outputs.items):
            raise ParameterError(
                "no output is a constraint that may be violated. Remove this key.", "violation_tolerance"
            )
        return problem

    @property
    def default_constants(self) -> Constants:
        """For a case that leaves one out."""
        return {}

    def _runs(self, outputs: Outputs | None) -> Runs | None:
        if self.cases is None and "over" in self.model_fields_set:
            raise ParameterError("there are no cases to combine. Add `cases`, or remove this key.", "over")
        if self.cases is None and self.fidelity is None:
            return None
        if outputs is not None and outputs.residuals:
            message = "a fit takes all its residuals from one run. Give each experiment its own output and step."
            raise ParameterError(message, "cases" if self.cases else "fidelity")
        if self.fidelity is not None:
            with under("fidelity"):
                self.fidelity.check()
        return Runs.of(self.cases or (), self.over, self.fidelity, self.default_constants)

    def _point_problem(self, outputs: Outputs | None) -> Problem:
        points = self._points()
        variables = self._named_variables() if self.variables is not None else self._listed_variables(points)
        given = [self.linear_constraints] if isinstance(self.linear_constraints, str) else self.linear_constraints
        linear = None if given is None else (spec_of(given) if isinstance(given, list) else given).build(variables)
        dependence, starts = Dependence(variables), self._starts(variables, linear, points)
        for at in (at for at, _, _ in dependence.rules if linear is not None and linear.matrix[:, at].any()):
            message = "it is in a linear constraint, so it always matters. Remove this key."
            raise ParameterError(message, "variables", list(variables)[at], "when")
        return Problem(variables, [dependence.settled(x, starts[0]) for x in starts], outputs, linear=linear)

    def _points(self) -> list[Point]:
        if not self.x0:
            return []
        points = [point for point in self.x0 if isinstance(point, list)]
        return [*points] or [[value for value in self.x0 if not isinstance(value, list)]]

    def _named_variables(self) -> dict[str, Variable]:
        if not self.variables:
            raise ParameterError("name at least one variable.", "variables")
        with under("variables"):
            variables = declared_variables(self.variables)
        _refuse_too_many(sum(getattr(each, "count", 1) or 1 for each in self.variables.values()), "variables")
        for key in ("lower", "upper"):
            if getattr(self, key) is not None:
                raise ParameterError("this cannot stand beside `variables`. Give each variable its own bounds.", key)
        for name, variable in variables.items():
            with under("variables", name):
                variable.check()
        return variables

    def _listed_variables(self, points: list[Point]) -> dict[str, Variable]:
        lengths = [len(given) for given in (*points[:1], self.lower, self.upper) if isinstance(given, list)]
        if not lengths or not lengths[0]:
            raise ParameterError("the variables are not given. Add `x0`, `variables` or a list of bounds.", "x0")
        count = lengths[0]
        _refuse_too_many(count, "x0" if points else "lower" if isinstance(self.lower, list) else "upper")
        sides = []
        for key, side in (("lower", self.lower), ("upper", self.upper)):
            if isinstance(side, list) and len(side) != count:
                raise ParameterError(f"{len(side)} bounds for {count} variables. Give one each, or one for all.", key)
            sides.append(side if isinstance(side, list) else [side] * count)
        return {f"x{i}": _bounded(f"x{i}", *pair) for i, pair in enumerate(zip(*sides, strict=True), 1)}

    def _field_problem(self, spec: FieldSpec, outputs: Outputs | None) -> Problem:
        for key in ("variables", "linear_constraints"):
            if getattr(self, key) is not None:
                raise ParameterError("this cannot stand beside `field`, whose coarse cells are the variables.", key)
        if isinstance(self.lower, list) or isinstance(self.upper, list):
            key = "lower" if isinstance(self.lower, list) else "upper"
            raise ParameterError("all cells of a field have the same bounds. Give one number.", key)
        cell = _bounded("the field", self.lower, self.upper)
        grid = Grid(spec, *cell.range)
        variables, points = dict.fromkeys(grid.names, cell), self._points()
        if spec.start is not None:
            if points:
                raise ParameterError("give either this or `x0`.", "field", "start")
            starts = [given_start(variables, None, [spec.start] * len(variables), "field", "start")]
        else:
            starts = self._starts(variables, None, _coarse_points(grid, cell, points))
        return Problem(variables, starts, outputs, field=grid)

    @staticmethod
    def _starts(variables: dict[str, Variable], linear: Linear | None, points: list[Point]) -> list[Vector]:
        keys = [("x0", number) if len(points) > 1 else ("x0",) for number in range(len(points))]
        starts = [given_start(variables, linear, point, *key) for point, key in zip(points, keys, strict=True)]
        if not starts or any(variable.start is not None for variable in variables.values()):
            starts.insert(0, default_start(variables, linear))
        return starts


class PlainProblemSpec(ProblemSpec):
    """A problem whose outputs are known by position alone."""

    outputs: list[Annotated[Kind, AnyCase]] | None = None
    """The kind of each number returned, in order. By default: the objective, then `pb` constraints."""

    def problem(self) -> Problem:
        if self.outputs is None:
            return self.build_problem(None)
        return self.build_problem(Outputs.of_kinds(self.outputs, self.maximize, self.equality_tolerance))


def _refuse_too_many(count: int, key: str) -> None:
    if count > MAX_VARIABLES:
        message = (
            f"{count:,} variables are more than the limit of {MAX_VARIABLES:,}. For a grid of values, use `field`."
        )
        raise ParameterError(message, key)


def _bounded(name: str, lower: float | None, upper: float | None) -> Variable:
    variable = Variable(lower=lower, upper=upper)
    with under("lower", name=name):
        variable.check()
    return variable


def _coarse_points(grid: Grid, cell: Variable, points: list[Point]) -> list[Point]:
    """A start is the coarse values or the whole field. A single one may be spread over several rows."""
    sizes = (math.prod(grid.coarse), grid.size)
    if sum(map(len, points)) == grid.size or any(len(point) not in sizes for point in points):
        points = [[value for point in points for value in point]]
    coarse: list[Point] = []
    for point in points:
        if len(point) not in sizes:
            message = f"{len(point)} values are neither the {sizes[0]} coarse cells nor the whole field of {sizes[1]}."
            raise ParameterError(message + " Give one of the two.", "x0")
        with under("x0"):
            coarse.append(point if len(point) == sizes[0] else grid.reduce(list(map(cell.coordinate, point))).tolist())
    return coarse
