"""A validated problem."""

from __future__ import annotations

import contextlib
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.problem.dependence import Dependence
from dfopt.core.problem.expression import ExpressionError
from dfopt.core.problem.field import Grid
from dfopt.core.problem.formulas import Formulas
from dfopt.core.problem.keep_away import KeepAway
from dfopt.core.problem.linear import Linear
from dfopt.core.problem.outputs import Kind, Outputs
from dfopt.core.problem.runs import Runs
from dfopt.core.problem.variable import Variable


@dataclass(frozen=True, eq=False)
class Problem:
    """Variables by name, at least one start, and the outputs.

    `outputs` is None when they are to be learnt from the first answer: the objective, then `pb` constraints.
    """

    variables: Mapping[str, Variable]
    starts: Sequence[Vector]
    outputs: Outputs | None
    maximize: bool = False
    linear: Linear | None = None
    #: Set if the variables are the coarse cells of a field.
    field: Grid | None = None
    #: How many of the starts, at their end, are `initial_samples`.
    samples: int = 0
    violation_tolerance: float = 0.0
    keep_away: KeepAway | None = None
    formulas: Formulas | None = None
    #: Set if a design has cases or fidelities.
    runs: Runs | None = None

    def __post_init__(self) -> None:
        if self.outputs is not None:
            object.__setattr__(self, "outputs", self._judged(self.outputs))

    def outputs_for(self, count: int) -> Outputs:
        """Those that were declared, or else those that an answer with so many numbers stands for."""
        if self.outputs is not None:
            return self.outputs
        kinds: list[Kind] = ["obj"]
        kinds += ["pb"] * (count - 1)
        return self._judged(Outputs.of_kinds(kinds, self.maximize))

    def _judged(self, outputs: Outputs) -> Outputs:
        return outputs.judged_with(self.violation_tolerance, self.keep_away is not None)

    @property
    def front_objectives(self) -> int:
        """How many objectives there are, or 0 if there is just one."""
        return len(self.outputs.objectives) if self.outputs and self.outputs.has_front else 0

    @property
    def binary_field(self) -> Grid | None:
        return self.field if self.field is not None and self.field.binary_suffix else None

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence(self.variables)

    @property
    def may_cut(self) -> bool:
        """Whether a run can be seen to have lost before it ends."""
        if self.outputs is None or self.outputs.has_front or self.outputs.residuals:
            return False
        if self.runs or self.keep_away or self.violation_tolerance:
            return False
        return any(output.grows for output in self.outputs.items) or bool(self.formulas and self.formulas.is_timed)

    def settled(self, x: Vector) -> Vector:
        """The point with each variable that does not matter there at its start."""
        return self.dependence.settled(x, self.starts[0])

    def ruled_out(self, x: Vector) -> Vector | None:
        """If a constraint that needs no output rules the point out: c, with NaN for each row that is not known."""
        if self.formulas is not None and self.formulas.a_priori and self.outputs is not None:
            with (
                contextlib.suppress(ExpressionError),
                np.errstate(invalid="ignore"),
            ):  # its evaluation says what is wrong
                c = self.outputs.standard_form(self.formulas.completed(self.values(x)))[1]
                return c if (c[self.outputs.extreme] > 0).any() else None
        return None

    def values(self, x: Vector) -> list[str | int | float]:
        """A point as the user sees it."""
        return [variable.value(v) for variable, v in zip(self.variables.values(), x.tolist(), strict=True)]

    def arguments(self, x: Vector) -> list[str | int | float]:
        """A point as the blackbox receives it."""
        return self.values(x) if self.field is None else self.field.enlarge(x).tolist()

    def identity(self) -> dict[str, Any]:
        """What must stay the same for an old evaluation to keep its meaning."""
        items = [self.outputs.items[at] for at in self.outputs.residuals] if self.outputs else []
        terms = [[float(item.weight), float(item.upper), [list(pair) for pair in item.measured]] for item in items]
        terms += [list(item.sigmas) for item in items if item.sigmas]
        more: dict[str, Any] = {
            "field": self.field and self.field.identity(),
            "residuals": terms and zlib.crc32(repr(terms).encode()),
        }
        more["formulas"] = self.formulas and self.formulas.computed and self.formulas.description()
        return {
            "variables": {name: variable.choices or variable.type for name, variable in self.variables.items()},
            "outputs": None if self.outputs is None else [output.kind for output in self.outputs.items],
        } | {key: value for key, value in more.items() if value}
