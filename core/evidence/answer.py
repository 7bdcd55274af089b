"""A design as the goal has judged it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Generic, NamedTuple

from dfopt.core.arrays import Vector
from dfopt.core.evidence.observations import Observed
from dfopt.core.problem import Outputs


class Score(NamedTuple):
    """Sorts from best to worst: by the violation of extreme-barrier constraints, of the others, and the objective."""

    h_extreme: float
    h: float
    #: Negated if it is maximized.
    f: float

    @property
    def violation(self) -> float:
        return self.h + self.h_extreme


FAILED = Score(math.inf, math.inf, math.inf)


@dataclass(frozen=True, slots=True, eq=False)
class Best(Generic[Observed]):
    #: The design's first. Under `stochastic`, its outcome holds the means that are believed.
    observation: Observed
    score: Score
    outputs: Outputs | None
    #: When it became part of the answer: its place among all observations, and the caller's clock.
    row: int
    time: int
    #: Under `stochastic`, one for each objective. They are NaN while they are not known.
    standard_errors: tuple[float, ...] = ()

    @property
    def x(self) -> Vector:
        return self.observation.x

    @property
    def values(self) -> tuple[float, ...]:
        return self.observation.outcome.values

    @property
    def objective(self) -> float:
        return math.nan if self.outputs is None or self.score is FAILED else self.values[self.outputs.objective]

    @property
    def constraints(self) -> list[float]:
        return [] if self.outputs is None or self.score is FAILED else self.outputs.constraints(self.values)

    @property
    def violation(self) -> float:
        return self.score.violation

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    @property
    def standard_error(self) -> float | None:
        return self.standard_errors[0] if self.standard_errors else None
