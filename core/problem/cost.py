"""What an evaluation will cost, by the user's own formula."""

from __future__ import annotations

import math

from dfopt.core.arrays import Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem.expression import ExpressionError
from dfopt.core.problem.formulas import Formulas
from dfopt.core.problem.problem import Problem


class CostOracle:
    def __init__(self, text: str, problem: Problem) -> None:
        self._problem = problem
        self._formulas = problem.formulas or Formulas(problem.variables, {}, {}, {})
        self._expression = self._formulas.parsed(text, ("cost",))
        if not self._formulas.sources_of(self._expression.names) & problem.variables.keys():
            raise ParameterError("this is the same at every point. Write it in terms of the variables.", "cost")
        if self(problem.starts[0]) == math.inf:
            raise ParameterError("at the start, this is negative or has no value. Correct it.", "cost")

    def __call__(self, x: Vector) -> float:
        """Infinite where the formula gives no cost."""
        try:
            cost = self._expression(self._formulas.inputs(self._problem.values(x)))
        except ExpressionError:
            return math.inf
        return cost if cost >= 0 else math.inf
