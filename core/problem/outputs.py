"""What the blackbox's numbers mean: objectives, or one made of residuals; constraints and extras."""

from __future__ import annotations

import copy
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.parts import Take

Kind = Literal["obj", "pb", "eb", "eq", "extra", "residual"]
LARGEST = 1e300
MAX_OBJECTIVES = 4


@dataclass(frozen=True)
class Output:
    """One number that the blackbox gives. A constraint holds when it lies between `lower` and `upper`."""

    kind: Kind
    name: str
    lower: float = -math.inf
    upper: float = 0.0
    #: A residual is this many times the distance from `upper`.
    weight: float = 1.0
    #: For a curve: the place and the value of each measurement. Its own value is then its residuals' root mean square.
    measured: Sequence[Sequence[float]] = ()
    #: What those places are, and whether they are dates, as seconds since 1970.
    against: str = ""
    is_dated: bool = False
    #: The standard deviation of each measurement, if they differ. Each divides its residual.
    sigmas: Sequence[float] = ()
    #: How it is made of the many numbers that a function returns for it.
    take: Take | None = None
    #: Whether it never falls while the simulator runs.
    grows: bool = False

    @property
    def points(self) -> int:
        return len(self.measured)

    def standardized(self, differences: Vector) -> Vector:
        """A curve's differences from its measurements, each over its own standard deviation."""
        return differences / np.asarray(self.sigmas) if self.sigmas else differences

    def root_mean_square(self, differences: Vector) -> float:
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.mean(self.standardized(differences) ** 2)))

    @property
    def is_constraint(self) -> bool:
        return self.kind in ("pb", "eb", "eq")

    def excess(self, value: float) -> float:
        """The constraint's value as the user reads it: at most 0 when it holds, or near 0 for an equality."""
        if self.kind == "eq":
            return value - self.upper
        return value - self.upper if self.lower == -math.inf else max(value - self.upper, self.lower - value)


class Outputs:
    """Turns outputs into the standard form: minimize f subject to c <= 0.

    Each finite side of a constraint gives one row of c, so an equality gives two.
    """

    def __init__(
        self,
        items: Sequence[Output],
        maximize: bool | Sequence[bool] = False,
        equality_tolerance: float = 1e-4,
    ) -> None:
        if any(output.kind == "residual" for output in items) and all(output.kind != "obj" for output in items):
            items = [*items, Output("obj", "objective")]
        objectives = [position for position, output in enumerate(items) if output.kind == "obj"]
        if not objectives:
            raise ParameterError("no output is the objective. Make one `obj`.", "outputs")
        if len(objectives) > MAX_OBJECTIVES:
            message = f"{len(objectives)} objectives pass the limit of {MAX_OBJECTIVES}. Make some of them constraints."
            raise ParameterError(message, "outputs")
        senses = [maximize] * len(objectives) if isinstance(maximize, bool) else list(maximize)
        if len(senses) != len(objectives):
            raise ParameterError(
                f"give one value for each objective, so {len(objectives)}, or one for all.", "maximize"
            )
        self.items = tuple(items)
        #: The position of each objective, and of the first; and whether each is maximized, and the first.
        self.objectives, self.objective = objectives, objectives[0]
        self.senses, self.maximize = senses, senses[0]
        self.residuals = [position for position, output in enumerate(items) if output.kind == "residual"]
        if self.residuals and (self.maximize or self.objective != len(items) - 1):
            raise ParameterError(
                "the objective is the least sum of the residuals' squares. Remove `obj` and `maximize`.", "outputs"
            )
        self.equality_tolerance = equality_tolerance
        self._violation_tolerance, self._keeps_away = 0.0, False
        rows = []
        for position, output in enumerate(items):
            lower, upper = output.lower, output.upper
            if output.kind == "eq":
                lower, upper = upper - equality_tolerance, upper + equality_tolerance
            if output.is_constraint:
                rows += [(position, sign, side) for sign, side in ((1, upper), (-1, lower)) if math.isfinite(side)]
        self._positions = np.array([position for position, _, _ in rows], dtype=np.intp)
        self._signs = np.array([sign for _, sign, _ in rows], dtype=float)
        self._sides = np.array([side for _, _, side in rows], dtype=float)
        first, *others = [(at, -1 if up else 1, 0.0) for at, up in zip(objectives, senses, strict=True)]
        self._standard = tuple(map(np.array, zip(first, *rows, *others, strict=True)))
        self.extreme = np.array([items[position].kind == "eb" for position in self._positions], dtype=bool)

    @classmethod
    def of_kinds(
        cls, kinds: Sequence[Kind], maximize: bool | Sequence[bool] = False, equality_tolerance: float = 1e-4
    ) -> Outputs:
        items = [Output(kind, name) for kind, name in zip(kinds, default_names(kinds), strict=True)]
        return cls(items, maximize, equality_tolerance)

    def judged_with(self, violation_tolerance: float, keeps_away: bool) -> Outputs:
        """With `keeps_away`, c has a last row that no output gives: the nearness to a failure or a jump."""
        outputs = copy.copy(self)
        outputs._violation_tolerance, outputs._keeps_away = violation_tolerance, keeps_away
        outputs.extreme = np.append(self.extreme[: len(self._positions)], np.zeros(int(keeps_away), dtype=bool))
        return outputs

    @property
    def stated(self) -> tuple[Output, ...]:
        """All but the sum of squares, which is added to residuals as their objective."""
        return self.items[:-1] if self.residuals else self.items

    @property
    def functions(self) -> list[tuple[int, float, float]]:
        """For f and each row of c: the position of its output, the sign, and the side that is subtracted first.

        None are listed where c is not made so simply.
        """
        rows = zip(*(part[: 1 + len(self._positions)].tolist() for part in self._standard), strict=True)
        return [] if self._violation_tolerance else list(rows)

    @property
    def has_front(self) -> bool:
        return len(self.objectives) > 1

    def minimized(self, values: Sequence[float]) -> Vector:
        """The objectives, each negated if it is maximized."""
        return np.array(
            [-values[at] if up else values[at] for at, up in zip(self.objectives, self.senses, strict=True)]
        )

    def screen(self, outcome: Outcome) -> Outcome:
        """The outcome, or a failure if its numbers are not fit to optimize on."""
        if outcome.failure or outcome.is_cut:
            return outcome
        if self.residuals and len(outcome.values) == self.objective:
            outcome = replace(outcome, values=(*outcome.values, self.sum_of_squares(outcome.values)))
        if len(outcome.values) != len(self.items):
            return Outcome((), "wrong output count", f"expected {len(self.stated)}, got {len(outcome.values)}")
        for output, value in zip(self.items, outcome.values, strict=True):
            if output.kind != "extra" and (math.isnan(value) or (output.kind == "obj" and math.isinf(value))):
                return Outcome((), "not a finite number", f"{output.name} is {value}")
        return outcome

    def sum_of_squares(self, values: Sequence[float]) -> float:
        terms = ((self.items[at], values[at]) for at in self.residuals)
        roots = [output.weight * (value - output.upper) * math.sqrt(output.points or 1) for output, value in terms]
        return sum(root * root for root in roots)

    def residuals_of(self, outcome: Outcome) -> Vector | None:
        """The terms whose squares sum to the objective, if it is such a sum and they are known."""
        if not self.residuals:
            return outcome.curves
        terms = [(self.items[at], outcome.values[at]) for at in self.residuals]
        single = [output.weight * (value - output.upper) for output, value in terms if not output.points]
        weights = np.concatenate([output.standardized(np.full(output.points, output.weight)) for output, _ in terms])
        if not len(weights):
            return np.array(single)
        if outcome.curves is None or len(outcome.curves) != len(weights):
            return None
        return np.append(single, weights * outcome.curves)

    def with_residuals(self, values: Vector, residuals: Vector) -> Vector:
        """The same outputs, but for those that these terms stand for. Single ones come before the curves."""
        values, start = values.copy(), 0
        for at in sorted(self.residuals, key=lambda at: self.items[at].points > 0):
            output = self.items[at]
            part = residuals[start : (start := start + (output.points or 1))] / output.weight
            values[at] = np.sqrt(np.mean(part**2)) if output.points else output.upper + part[0]
        return values

    def standard_form(self, values: Sequence[float], nearness: float = -1.0) -> tuple[float, Vector]:
        f, c = -values[self.objective] if self.maximize else values[self.objective], self._sides
        if len(self._positions):
            c = self._signs * (
                np.minimum(np.maximum(np.asarray(values)[self._positions], -LARGEST), LARGEST) - self._sides
            )
        if self._violation_tolerance:
            # Each may be violated by what the others leave of the tolerance, so all hold just if the sum is in it.
            is_relaxed = ~self.extreme[: len(c)]
            squares = is_relaxed * np.nan_to_num(c).clip(0, 1e100) ** 2
            c = c - is_relaxed * np.sqrt(np.maximum(self._violation_tolerance - (squares.sum() - squares), 0))
        return f, np.append(c, nearness) if self._keeps_away else c

    def standard_rows(self, values: Matrix) -> Matrix:
        """For each row of outputs: f, c and any further objectives. It knows no tolerance and no `keep_away`."""
        positions, signs, sides = self._standard
        return np.asarray(signs * (values[:, positions].clip(-LARGEST, LARGEST) - sides))

    def from_standard_form(self, row: Vector, others: Sequence[float]) -> Vector:
        """The outputs that give such a row. The rest are taken from `others`."""
        values, (positions, signs, sides) = np.array(others, dtype=float), self._standard
        values[positions] = sides + signs * row
        return values

    def constraints(self, values: Sequence[float]) -> list[float]:
        """One value for each constraint, as a result reports them."""
        pairs = zip(self.items, values, strict=True)
        return [min(max(output.excess(value), -LARGEST), LARGEST) for output, value in pairs if output.is_constraint]


def default_name(kind: Kind, number: int) -> str:
    """The name of an output that has none. `number` is its position, counted from 1."""
    return {"obj": "objective", "extra": f"extra{number}", "residual": f"residual{number}"}.get(kind, f"c{number}")


def default_names(kinds: Sequence[Kind]) -> list[str]:
    """Of several objectives, each has its position too."""
    has_front = list(kinds).count("obj") > 1
    return [
        f"objective{n}" if has_front and kind == "obj" else default_name(kind, n) for n, kind in enumerate(kinds, 1)
    ]


def is_default_name(name: str) -> bool:
    return re.fullmatch(r"objective|(c|objective|extra|residual)\d+", name) is not None


def violation(c: Vector) -> float:
    """h = Σ max(c, 0)². It is finite, and is 0 only if every constraint holds."""
    if not len(c):
        return 0.0
    if not (excess := np.minimum(np.maximum(c, 0), 1e150)).any():
        return 0.0
    return min(max(float(excess @ excess), 1e-300), LARGEST)
