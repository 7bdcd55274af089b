"""The space in which the algorithms move, and its map to the user's variables."""

from __future__ import annotations

import math

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.problem import Problem, Variable

FARTHEST = 1e30
KEPT_DIGITS = 14


class Space:
    """Scaled coordinates z of the free variables: the first start is 0, and every first step is 1.

    An algorithm may propose any z. `decode` moves it into the bounds and onto the steps, and returns None
    for a point that breaks the linear inequalities `rows @ z <= limits`.
    """

    def __init__(self, problem: Problem) -> None:
        everyone = list(problem.variables.values())
        self._everyone = everyone
        self._start = problem.starts[0]
        self._free = np.array([i for i, v in enumerate(everyone) if v.range[0] < v.range[1]], dtype=np.intp)
        free = [everyone[i] for i in self._free]
        self.dimension = len(free)
        self._log = np.array([v.scale == "log" for v in free], dtype=bool)
        self.categorical = np.array([v.choices is not None for v in free], dtype=bool)
        self._least, self._greatest = np.array([v.range for v in free]).reshape(-1, 2).T
        self._anchor, self._spacing = np.array([v.grid for v in free]).reshape(-1, 2).T
        self.discrete = self._spacing > 0
        self._any_log, self._any_discrete = bool(self._log.any()), bool(self.discrete.any())
        self._x0 = self._start[self._free]
        self._origin = self._warp(self._x0)
        sides = zip(free, self._x0, self._warp(self._least), self._warp(self._greatest), strict=True)
        #: The size of a first step, in the user's units or in decades.
        self.unit: Vector = np.array([_first_step(*side) for side in sides])
        with np.errstate(over="ignore"):
            self.lower: Vector = self._scaled(self._least)
            self.upper: Vector = self._scaled(self._greatest)
        self.rows: Matrix = np.empty((0, self.dimension))
        self.limits: Vector = np.empty(0)
        # Bounds far wider than the start say little about the precision that the user needs.
        magnitude = np.minimum(self.unit, np.where(self._origin == 0, 1, np.maximum(np.abs(self._origin), 1e-3)))
        #: Multiplies a tolerance that is stated as a share of the first step.
        self.fineness: Vector = magnitude / self.unit
        decimals = KEPT_DIGITS - 1 - np.floor(np.log10(np.where(self.discrete, self._spacing, magnitude)))
        self._decimal_scale = 10.0 ** decimals.clip(0, 22)
        self._roundable = (decimals <= 22) & (~self._log | self.discrete)

    def encode(self, x: Vector) -> Vector:
        return self._scaled(x[self._free])

    def decode(self, z: Vector) -> Vector | None:
        """The nearest point that may be evaluated, in the user's coordinates."""
        if np.isnan(z).any():
            return None
        z = z.clip(-FARTHEST, FARTHEST)
        values = self._origin + self.unit * z
        if self._any_log:
            values[self._log] = 10 ** values[self._log].round(KEPT_DIGITS)
        if self._any_discrete:
            stepped = self._anchor + self._spacing * np.rint((values - self._anchor) / self._spacing)
            values = np.where(self.discrete, stepped, values)
        # Dropping the last digits makes two routes to one point arrive at the same floats.
        digits = values * self._decimal_scale
        values = np.where(self._roundable & (np.abs(digits) < 2.0**53), np.rint(digits) / self._decimal_scale, values)
        values = np.where(z == 0, self._x0, values)
        values = np.where(z <= self.lower, self._least, np.where(z >= self.upper, self._greatest, values))
        x = self._start.copy()
        x[self._free] = values.clip(self._least, self._greatest) + 0.0
        return x if np.isfinite(x).all() else None

    def admits(self, x: Vector) -> bool:
        """Whether a point from elsewhere, such as an earlier run, lies in this space."""
        return not any(v.objection(value) for v, value in zip(self._everyone, x.tolist(), strict=True))

    def snap(self, z: Vector) -> Vector | None:
        """Where z is really evaluated."""
        x = self.decode(z)
        return None if x is None else self.encode(x)

    def granularity(self, z: Vector) -> Vector:
        """The distance from z to the next allowed value of each variable; 0 for a continuous one."""
        spacing: Vector = self._spacing
        if self._any_log:
            values = 10 ** np.where(self._log, self._origin + self.unit * z, 0)
            spacing = np.where(self._log, np.log10(1 + spacing / values), spacing)
        return spacing / self.unit

    def neighbours(self, z: Vector, variable: int) -> Matrix:
        """The points one step away along a discrete variable, or with each other choice of a categorical one."""
        here = self.decode(z)
        if here is None:
            return np.empty((0, self.dimension))
        value, least, greatest = here[self._free[variable]], self._least[variable], self._greatest[variable]
        step = self._spacing[variable]
        values = np.arange(greatest + 1) if self.categorical[variable] else np.array([value + step, value - step])
        values = values.clip(least, greatest)
        points = np.tile(here, (len(values), 1))
        points[:, self._free[variable]] = values
        return np.array([self.encode(x) for x in points[values != value]]).reshape(-1, self.dimension)

    def box(self, center: Vector, reach: float) -> tuple[Vector, Vector]:
        """The bounds, with `reach` from the center standing in for a side that has none."""
        lower = np.where(np.isfinite(self.lower), self.lower, center - reach)
        return lower, np.where(np.isfinite(self.upper), self.upper, center + reach)

    def _warp(self, values: Vector) -> Vector:
        return np.log10(values, out=values.copy(), where=self._log) if self._any_log else values

    def _scaled(self, values: Vector) -> Vector:
        return (self._warp(values) - self._origin) / self.unit


def _first_step(variable: Variable, start: float, lower: float, upper: float) -> float:
    """Audet, Le Digabel and Tribes (2016), section 3.1; never less than the variable's own step."""
    spacing = variable.grid[1]
    if variable.scale == "log":
        spacing, start = math.log10(1 + spacing / start), math.log10(start)
    distances = [abs(start / 10 - bound / 10) for bound in (lower, upper) if math.isfinite(bound)]
    size = upper / 10 - lower / 10 if len(distances) == 2 else sum(distances) or abs(start) / 10
    return max(variable.first_step or size or 1.0, spacing)
