"""The space in which the algorithms move, and its map to the user's variables."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from dfopt.core.arrays import Indices, Mask, Matrix, Vector
from dfopt.core.errors import ParameterError
from dfopt.core.problem import Problem
from dfopt.core.problem.scaling import Scaling
from dfopt.core.problem.variable import Variable
from dfopt.core.space.polyhedron import axes_of, eliminate, project

FARTHEST = 1e30
MAX_LEVELS = 5000
#: A start below this share of the first step shows that the bounds say nothing of the scale.
VAST = 1e-6
#: A bound further off than this many first steps does not say where to look.
OUT_OF_THE_WAY = 50.0
#: Bounds must differ by this factor for a log scale to matter.
LEAST_RATIO = 1.5
#: A lower bound that is this many times further below the start than the upper is above it stands for 0.
NEARLY_ZERO = 1e3
#: How far inside its linear inequalities a point is put, in turn, so that rounding leaves it inside.
MARGINS = (2e-13, 1e-11, 0.0)
MARGINS_FOR_FEW_DIGITS = (*MARGINS, *np.logspace(-9, -1, 9).tolist())


class Space:
    """Scaled coordinates z of the free variables: the first start is 0, and every first step is 1.

    Each linear equality eliminates a variable, which then follows the others. The linear inequalities and the bounds
    of the eliminated variables are `rows @ z <= limits`, with rows of length 1. An algorithm may propose any z:
    `decode` moves it into the bounds, into those inequalities and onto the steps.
    """

    def __init__(self, problem: Problem, variables: list[Variable] | None = None) -> None:
        self._problem = problem
        self._everyone = everyone = variables or list(problem.variables.values())
        self._start, self._linear = problem.starts[0], problem.linear
        free = np.array([i for i, v in enumerate(everyone) if v.range[0] < v.range[1]], dtype=np.intp)
        self._eliminated: Indices = free[:0]
        self.rows: Matrix = np.empty((0, len(free)))
        self.limits: Vector = np.empty(0)
        #: The positions of the variables that z stands for.
        self.free = free if self._linear is None else self._reduce(free)
        self._scaling = scaling = self._scaling_of(self.free)
        self.dimension = len(self.free)
        self._all_free = self.dimension == len(everyone)
        self.categorical: Mask = np.array([everyone[i].choices is not None for i in self.free], dtype=bool)
        self.discrete: Mask = scaling.discrete
        self.lower, self.upper = scaling.lower, scaling.upper
        #: The positions of the variables that wrap around, and have no bounds here.
        self.periodic = scaling.periodic
        #: The length of each variable's range.
        self.widths: Vector = scaling.upper - scaling.lower
        self.widths[scaling.periodic] = scaling.periods
        #: The size of a first step, in the user's units or in decades.
        self.unit = scaling.unit
        #: Multiplies a tolerance that is stated as a share of the first step.
        self.fineness = scaling.fineness
        stated = [v for i, v in enumerate(problem.variables.values()) if i in self.free]
        #: Whether the first step is only a guess from the start and the bounds, in the variable's own units.
        self.is_guessed: Mask = np.array([not v.first_step and v.scale != "log" for v in stated], dtype=bool)
        self.is_guessed &= ~self.categorical
        if any(everyone[i].is_rounded for i in self._eliminated):
            self._refuse_too_few_digits()

    @property
    def is_bounded_anywhere(self) -> bool:
        return bool(len(self.rows) or np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    @property
    def boxed_share(self) -> float:
        """The share of the variables whose range says where to look."""
        return float(((self.widths <= 2 * OUT_OF_THE_WAY) | self.categorical).sum()) / max(self.dimension, 1)

    def with_first_steps(self, steps: Vector, keeps_precision: bool) -> Space:
        """The same problem in other units. With `keeps_precision`, a tolerance stands for the same length as here."""
        variables = self._everyone.copy()
        for position, step in zip(self.free[steps != self.unit], steps[steps != self.unit].tolist(), strict=True):
            variables[position] = variables[position].model_copy(update={"first_step": step})
        space = Space(self._problem, variables)
        if keeps_precision and np.array_equal(space.free, self.free):
            space.fineness = self.fineness * self.unit / space.unit
        return space

    def with_logarithms(self) -> Space | None:
        """The same problem with each positive size on a log scale. None if there is none.

        A lower bound that is far nearer to 0 than the start, with no such room above, is only a way to say 0.
        """
        variables, stated = self._everyone.copy(), list(self._problem.variables.values())
        is_open = self.is_guessed & ~self.discrete & (self._linear is None)
        for position, unit in zip(self.free[is_open].tolist(), self.unit[is_open].tolist(), strict=True):
            variable, start, (lower, upper) = variables[position], self._start[position], variables[position].range
            if (
                variable.periodic
                or "scale" in stated[position].model_fields_set
                or not 0 < LEAST_RATIO * lower <= upper
            ):
                continue
            if start / lower <= NEARLY_ZERO * (upper / start if upper < math.inf else 1):
                step = math.log10(1 + unit / start)
                if upper < math.inf and not variable.first_step:
                    step = (math.log10(upper) - math.log10(lower)) / 10
                variables[position] = variable.model_copy(update={"scale": "log", "first_step": step})
        return None if variables == self._everyone else Space(self._problem, variables)

    def values(self, z: Vector) -> Vector:
        """The free variables, in the user's units."""
        return self._scaling.values(z)

    def encode(self, x: Vector, near: Vector | None = None) -> Vector:
        """A periodic variable has a place on every turn. This takes the one nearest to `near`, or to the start."""
        z = self._scaling.scaled(x if self._all_free else x[self.free])
        if len(self.periodic):
            offsets = z if near is None else z - near
            z[self.periodic] -= self._scaling.periods * np.rint(offsets[self.periodic] / self._scaling.periods)
        return z

    def fold(self, steps: Matrix) -> Matrix:
        """The shortest steps that lead to the same points."""
        if not len(self.periodic):
            return steps
        steps, periods = steps.copy(), self._scaling.periods
        steps[..., self.periodic] -= periods * np.rint(steps[..., self.periodic] / periods)
        return steps

    def decode(self, z: Vector) -> Vector | None:
        """The nearest point that may be evaluated, in the user's coordinates. None if none is found."""
        z = np.minimum(np.maximum(z, -FARTHEST), FARTHEST)
        x = self._point(z)
        if not np.isfinite(x).all():
            return None
        if self._linear is None or not z.any() or not self._linear.broken(x, strict=True).any():
            return x
        return self._repair(z, x)

    def admits(self, x: Vector) -> bool:
        """Whether a point from elsewhere, such as an earlier run, lies in this space."""
        values = x.tolist()
        if not all(lower <= value <= upper for value, (lower, upper) in zip(values, self._ranges, strict=True)):
            return False
        if any(self._everyone[at].objection(values[at]) for at in self._stepped):
            return False
        return self._linear is None or not self._linear.broken(x).any()

    @cached_property
    def _ranges(self) -> list[tuple[float, float]]:
        """They are finite, since an infinite value is never allowed."""
        largest = float(np.finfo(float).max)
        return [(max(v.range[0], -largest), min(v.range[1], largest)) for v in self._everyone]

    @cached_property
    def _stepped(self) -> list[int]:
        return [at for at, variable in enumerate(self._everyone) if variable.is_discrete]

    def snap(self, z: Vector) -> Vector | None:
        """Where z is really evaluated."""
        x = self.decode(z)
        return None if x is None else self.encode(x, z)

    def snap_all(self, points: Matrix) -> Matrix:
        """Each row within the bounds and on the steps, heedless of linear constraints. It is quick for many points."""
        points = points.clip(self.lower, self.upper)
        for variable in np.flatnonzero(self.discrete).tolist():
            if variable in self.periodic:
                step = self._scaling.spacing[variable] / self.unit[variable]
                points[:, variable] = step * np.rint(points[:, variable] / step)
            elif (levels := self.levels[variable]) is not None:
                points[:, variable] = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, points[:, variable])]
        return np.where(self.active(points), points, 0)

    def active(self, points: Vector | Matrix) -> Mask:
        """Whether each variable matters at each point."""
        if not (dependence := self._problem.dependence).rules:
            return np.ones(points.shape, dtype=bool)
        rows, deciders = np.atleast_2d(points), np.isin(self.free, [decider for _, decider, _ in dependence.rules])
        _, firsts, kinds = np.unique(rows * deciders, axis=0, return_index=True, return_inverse=True)
        x = np.array([self._point(z) for z in rows[firsts]]).reshape(-1, len(self._start))
        return dependence.active(x)[kinds.ravel()][:, self.free].reshape(points.shape)

    @property
    def size(self) -> float:
        """How many points there are. Infinite unless some variables are free, and all of those have `levels`."""
        if not self.dimension or not self.discrete.all():
            return math.inf
        return math.prod(math.inf if each is None else len(each) for each in self.levels)

    @cached_property
    def levels(self) -> list[Vector | None]:
        """For each variable, every place that it can take; None if those are very many."""
        scaling, found = self._scaling, list[Vector | None]()
        for variable in range(self.dimension):
            if (values := scaling.levels(variable, MAX_LEVELS)) is not None:
                points = np.tile(scaling.values(np.zeros(self.dimension)), (len(values), 1))
                points[:, variable] = values
                values = scaling.scaled(points)[:, variable]
            found.append(values)
        return found

    def indicators(self, points: Matrix) -> Matrix:
        """A column for each choice of each categorical variable: 1 where the point has it."""
        columns = [np.empty((len(points), 0))]
        for variable in np.flatnonzero(self.categorical).tolist():
            step, count = self._choice_steps(variable)
            columns.append(np.rint((points[:, variable, None] - self.lower[variable]) / step) == np.arange(count))
        return np.hstack(columns)

    def random_choices(self, rng: np.random.Generator, points: Matrix) -> Matrix:
        """The points with any choice of each categorical variable."""
        points = points.copy()
        for variable in np.flatnonzero(self.categorical).tolist():
            step, count = self._choice_steps(variable)
            points[:, variable] = self.lower[variable] + step * rng.integers(count, size=len(points))
        return points.clip(self.lower, self.upper)

    def _choice_steps(self, variable: int) -> tuple[float, int]:
        return 1 / self.unit[variable], int(self._scaling.greatest[variable]) + 1

    def contains(self, points: Matrix) -> Mask:
        """Whether each point satisfies the bounds and the linear inequalities, to within rounding."""
        slack = 1e-12 * (self.fineness + np.abs(points))
        inside = ((points >= self.lower - slack) & (points <= self.upper + slack)).all(axis=-1)
        below_limits = (points @ self.rows.T <= self.limits + slack @ np.abs(self.rows.T)).all(axis=-1)
        return np.asarray(inside & below_limits)

    def project(self, z: Vector) -> Vector:
        """The nearest point within the bounds and the linear inequalities, whether or not it is on the steps."""
        clipped = z.clip(self.lower, self.upper)
        if (self.rows @ clipped <= self.limits).all():
            return clipped
        nearest = project(z, self.rows, self.limits, self.lower, self.upper)
        return clipped if nearest is None else nearest

    def normals(self, z: Vector, frame: Vector) -> Matrix:
        """The outward normals of the bounds and inequalities within a frame of z, with the frame as the unit."""
        rows = self.rows * frame
        lengths = np.linalg.norm(rows, axis=1)
        near = self.limits - self.rows @ z < lengths
        bounds = axes_of(self.upper - z < frame), -axes_of(z - self.lower < frame)
        return np.vstack([rows[near] / lengths[near, None], *bounds])

    def granularity(self, z: Vector) -> Vector:
        """The distance from z to the next allowed value of each variable; 0 for a continuous one."""
        return self._scaling.granularity(z)

    def finest(self, z: Vector, resolution: Vector) -> Vector:
        """The shortest step from z along each variable that is worth taking."""
        return np.maximum(np.where(self.discrete, self.granularity(z), resolution), 1e-15 * np.abs(z))

    def neighbours(self, z: Vector, variable: int) -> Matrix:
        """The points one step away along a discrete variable, or with each other choice of a categorical one."""
        scaling = self._scaling
        here = scaling.values(z)
        value, step, greatest = here[variable], scaling.spacing[variable], scaling.greatest[variable]
        values = np.arange(greatest + 1) if self.categorical[variable] else np.array([value + step, value - step])
        if (levels := scaling.listed.get(variable)) is not None:
            values = levels[np.abs(np.arange(len(levels)) - np.searchsorted(levels, value)) == 1]
        if variable in self.periodic:
            return z + np.outer([step, -step], np.eye(1, self.dimension, variable)) / self.unit
        values = values.clip(scaling.least[variable], greatest)
        points = np.tile(here, (len(values), 1))
        points[:, variable] = values
        return (
            z + self.fold(scaling.scaled(points[values != value]) - z)
            if len(self.periodic)
            else scaling.scaled(points[values != value])
        )

    def box(self, center: Vector, reach: float) -> tuple[Vector, Vector]:
        """The bounds, with `reach` from the center standing in for a side that has none or is out of the way."""
        near = max(reach, OUT_OF_THE_WAY)
        lower = np.where((center - self.lower <= near) | self.categorical, self.lower, center - reach)
        upper = np.where((self.upper - center <= near) | self.categorical, self.upper, center + reach)
        lower[self.periodic], upper[self.periodic] = (center + np.outer([-0.5, 0.5], self.widths))[:, self.periodic]
        return lower, upper

    def _scaling_of(self, variables: Indices) -> Scaling:
        return Scaling([self._everyone[i] for i in variables], self._start[variables])

    def _reduce(self, free: Indices) -> Indices:
        """Eliminate a variable for each equality, state the inequalities in the rest, and return the rest."""
        assert self._linear is not None
        self._shorten_vast_steps(free)
        linear, scaling = self._linear, self._scaling_of(free)
        scaled, equal = linear.matrix[:, free] * scaling.unit, linear.equalities
        # A real variable can always make up a sum. Of discrete ones, that with the finest step most often can.
        coarseness = np.abs(linear.matrix[equal][:, free]).max(axis=0, initial=0) * scaling.spacing
        coarseness[list(scaling.listed)] = np.finfo(float).max
        coarseness[scaling.rounded & ~scaling.discrete] = np.finfo(float).tiny
        eliminated, basis = eliminate(scaled[equal], -coarseness)
        self._eliminated, self._followers = free[eliminated], self._scaling_of(free[eliminated])
        self._following = basis[eliminated]
        self._solving = np.linalg.pinv(scaled[equal][:, eliminated] / _sizes(scaled[equal])[:, None])
        self._solving /= _sizes(scaled[equal])

        unequal, at_start = scaled[~equal] / _sizes(scaled[~equal])[:, None], linear.matrix @ self._start
        rows = unequal @ basis
        rows[np.abs(rows) < 1e-12 * (np.abs(unequal) @ np.abs(basis))] = 0  # the equalities already settle it
        with np.errstate(over="ignore"):
            above, below = (
                side[~equal] / _sizes(scaled[~equal]) for side in (linear.upper - at_start, at_start - linear.lower)
            )
            rows = np.vstack([rows, -rows, self._following, -self._following])
            limits = np.concatenate([above, below, self._followers.upper, -self._followers.lower])
            rows, limits = rows / _sizes(rows)[:, None], limits / _sizes(rows)
            kept = np.isfinite(limits) & rows.any(axis=1)
            lengths = np.linalg.norm(rows[kept], axis=1)
            self.rows, self.limits = rows[kept] / lengths[:, None], np.maximum(limits[kept] / lengths, 0)
        return np.delete(free, eliminated)

    def _shorten_vast_steps(self, free: Indices) -> None:
        """A bound such as 1e20 stands for none. A tenth of it would drown the other terms of a row."""
        assert self._linear is not None
        scaling, terms = self._scaling_of(free), np.abs(self._linear.matrix)
        sides = np.nan_to_num([self._linear.lower, self._linear.upper], posinf=0, neginf=0)
        sizes = np.maximum(np.abs(sides).max(axis=0), terms @ np.abs(self._start))
        for variable, unit, fineness in zip(free.tolist(), scaling.unit, scaling.fineness, strict=True):
            rows = terms[:, variable] > 0
            if fineness < VAST and rows.any() and self._everyone[variable].first_step is None:
                step = np.clip((sizes[rows] / terms[rows, variable]).min() / 10, unit * fineness, unit)
                self._everyone[variable] = self._everyone[variable].model_copy(update={"first_step": float(step)})

    def _refuse_too_few_digits(self) -> None:
        probes = np.random.default_rng(0).standard_normal((20, self.dimension))
        if sum(self.decode(self.project(z) / 2) is None for z in probes) > len(probes) / 2:
            message = "an equality cannot hold, as its variables are rounded. Give one of them all its digits."
            raise ParameterError(message, "linear_constraints")

    def _point(self, z: Vector) -> Vector:
        """z within the bounds and on the steps, with the fixed and the eliminated variables."""
        values = self._scaling.values(z)
        if self._all_free:
            return self._problem.settled(values)
        x = self._start.copy()
        x[self.free] = values
        if self._linear is not None and len(self._eliminated):
            followers, linear = self._followers, self._linear
            x[self._eliminated] = rounded = followers.values(self._following @ self._scaling.scaled(values))
            if (linear.broken(x) & linear.equalities).any():  # the rounding was too coarse for these terms
                shift = followers.unit * (self._solving @ (linear.upper - linear.matrix @ x)[linear.equalities])
                shift[followers.discrete | followers.rounded] = 0
                x[self._eliminated] = (rounded + shift).clip(followers.least, followers.greatest)
        return self._problem.settled(x)

    def _repair(self, z: Vector, x: Vector) -> Vector | None:
        """Project z. A point that is inside only to within rounding is the last resort."""
        assert self._linear is not None
        fallback = None if self._linear.broken(x).any() else x
        if np.abs(z).max() > 1e3:  # a long projection is imprecise, so a short one follows
            z = self.project(z)
        size = np.abs(self.rows) @ (self.fineness + np.abs(z) + np.abs(self._start[self.free] / self.unit))
        for margin in MARGINS_FOR_FEW_DIGITS if self._scaling.rounded.any() else MARGINS:
            if (nearest := self._project_on_steps(z, self.limits - margin * size)) is not None:
                x = self._point(nearest)
                if not self._linear.broken(x, strict=True).any():
                    return x
                if fallback is None and not self._linear.broken(x).any():
                    fallback = x
        return fallback

    def _project_on_steps(self, z: Vector, limits: Vector) -> Vector | None:
        """Project, round the discrete variables, and let the continuous ones make up for that."""
        nearest = project(z, self.rows, limits, self.lower, self.upper)
        if nearest is None or not self.discrete.any():
            return nearest
        real = ~self.discrete
        nearest = np.where(real, nearest, self._scaling.scaled(self._scaling.values(nearest)))
        movable = self.rows[:, real].any(axis=1)
        rows, room = self.rows[movable][:, real], (limits - self.rows[:, ~real] @ nearest[~real])[movable]
        if (rest := project(nearest[real], rows, room, self.lower[real], self.upper[real])) is not None:
            nearest[real] = rest
        return nearest


def _sizes(rows: Matrix) -> Vector:
    """The largest magnitude in each row, or 1 for a row of zeros."""
    sizes = np.abs(rows).max(axis=1, initial=0)
    return np.where(sizes > 0, sizes, 1)
