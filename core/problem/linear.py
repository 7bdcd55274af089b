"""Linear constraints: known in advance, and never violated."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.errors import ParameterError, suggestion
from dfopt.core.problem.expression import Expression, ExpressionError
from dfopt.core.problem.variable import Bound, Variable
from dfopt.core.settings.declaration import Group, Number

KEY = "linear_constraints"
#: What rounding may cost, as a share of the sum of a row's terms.
ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Linear:
    """lower <= matrix @ x <= upper, in the user's coordinates."""

    matrix: Matrix
    lower: Vector
    upper: Vector

    @property
    def equalities(self) -> Mask:
        equal: Mask = self.lower == self.upper
        return equal

    def slack_for_rounding(self, x: Vector) -> Vector:
        slack: Vector = ROUNDING * (np.abs(self.matrix) @ np.abs(x))
        return slack

    def broken(self, x: Vector, strict: bool = False) -> Mask:
        """The rows that x breaks by more than rounding. With `strict`, an inequality is allowed none."""
        values, slack = self.matrix @ x, self.slack_for_rounding(x)
        if strict:
            slack *= self.equalities
        return ~((values >= self.lower - slack) & (values <= self.upper + slack))

    def formula(self, row: int, names: Iterable[str]) -> str:
        """The row's sum, such as `a + 2*b`."""
        terms = [
            f"{'-' if factor < 0 else '+'} {'' if abs(factor) == 1 else f'{abs(factor):.12g}*'}{name}"
            for name, factor in zip(names, self.matrix[row].tolist(), strict=True)
            if factor
        ]
        return " ".join(sorted(terms, key=lambda term: term[0])).removeprefix("+ ")

    def objection(self, x: Vector) -> str | None:
        for row in np.flatnonzero(self.broken(x)).tolist():
            value, lower, upper = self.matrix[row] @ x, self.lower[row], self.upper[row]
            side = f"at least {lower:.15g}" if value < lower else f"at most {upper:.15g}"
            wanted = f"{upper:.15g}" if lower == upper else side
            return f"row {row + 1} of `{KEY}` gives {value:.15g} at this start, and must give {wanted}."
        return None


class LinearSpec(Group):
    A: list[list[Number]] | list[Number] | list[dict[str, Number]] = Field(min_length=1)
    """A row for each constraint: a coefficient for every variable in order, or `name: coefficient` for some."""
    lower: Bound | list[Bound] = None
    """The least value of A x, for all rows or for each; `null` is unbounded."""
    upper: Bound | list[Bound] = None
    """The greatest value of A x, for all rows or for each. Equal sides make an equality."""

    def build(self, variables: Mapping[str, Variable]) -> Linear:
        given = [row for row in self.A if not isinstance(row, float)] or [[a for a in self.A if isinstance(a, float)]]
        matrix = np.array([_coefficients(row, number, variables) for number, row in enumerate(given)])
        lower, upper = self._side("lower", -math.inf, len(matrix)), self._side("upper", math.inf, len(matrix))
        for number, (least, greatest) in enumerate(zip(lower, upper, strict=True), 1):
            if least > greatest or least == math.inf or greatest == -math.inf:
                raise ParameterError(f"row {number} cannot lie between {least} and {greatest}. Fix them.", KEY, "lower")
            if math.isinf(least) and math.isinf(greatest):
                raise ParameterError(f"row {number} has no limit. Give it a `lower` or an `upper`.", KEY)
        for (name, variable), column in zip(variables.items(), matrix.T, strict=True):
            if column.any() and (variable.scale == "log" or variable.choices is not None or variable.periodic):
                trait = "choices" if variable.choices else "a period" if variable.periodic else "a log scale"
                message = f"{name} has {trait}, so a sum with it is not "
                raise ParameterError(message + "linear. Have the blackbox print it as a `pb` output.", KEY, "A")
        return Linear(matrix, lower, upper)

    def _side(self, key: str, missing: float, count: int) -> Vector:
        given = getattr(self, key)
        values = given if isinstance(given, list) else [given]
        if len(values) not in (1, count):
            raise ParameterError(f"{len(values)} limits for {count} rows. Give one each, or one for all.", KEY, key)
        return np.resize([missing if value is None else value for value in values], count)


def spec_of(formulas: list[str]) -> LinearSpec:
    """From comparisons such as `a + b == 1` or `0 <= a - b <= 2`."""
    rows = []
    for number, formula in enumerate(formulas):
        parts = re.split(r"(<=|>=|==?)", formula)
        if len(parts) < 3 or re.search("[<>]", "".join(parts[::2])):
            raise ParameterError("write two sides with <=, >= or == between them, as in `a + b <= 1`.", KEY, number)
        try:
            sides = [Expression(side).affine() for side in parts[::2]]
        except ExpressionError as error:
            raise ParameterError(str(error), KEY, number) from None
        for sign, (left, right) in zip(parts[1::2], itertools.pairwise(sides), strict=True):
            if list(left) == [""]:
                left, right, sign = right, left, {"<=": ">=", ">=": "<="}.get(sign, sign)
            factors = {name: left.get(name, 0.0) - right.get(name, 0.0) for name in left | right}
            limit = 0.0 - factors.pop("", 0.0)
            if not any(factors.values()) or not all(map(math.isfinite, [limit, *factors.values()])):
                raise ParameterError("this limits no variable. Correct it, or remove it.", KEY, number)
            rows.append((factors, None if sign == "<=" else limit, None if sign == ">=" else limit))
    matrix, lower, upper = map(list, zip(*rows, strict=True))
    return LinearSpec(A=matrix, lower=lower, upper=upper)


def _coefficients(row: list[float] | dict[str, float], number: int, variables: Mapping[str, Variable]) -> list[float]:
    if isinstance(row, dict):
        for name in sorted(row.keys() - variables.keys()):
            raise ParameterError("there is no such variable." + suggestion(name, variables), KEY, "A", number, name)
        row = [row.get(name, 0.0) for name in variables]
    if len(row) != len(variables):
        message = f"{len(row)} coefficients for {len(variables)} variables. Give one each, fixed ones too."
        raise ParameterError(message, KEY, "A", number)
    if not any(row):
        raise ParameterError("every coefficient is 0. Remove this row.", KEY, "A", number)
    return row
