"""Gathers the evaluations around a trust region's center."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import HUGE, Indices, Mask, Matrix, Vector
from dfopt.core.evidence.history import History, Record
from dfopt.core.methods.trust_region.ellipsoid import Ellipsoid
from dfopt.core.models.boundary import separating_plane
from dfopt.core.models.quadratic import full_size

#: How far off a bad point still shapes a plane; and where the plane lies between the good and the bad.
PLANE_REACH, PLANE_POSITION = 12.0, 0.25
#: The points that a model is fitted to: so many for each coefficient, up to a limit, but at least 2n + 1.
POINTS_PER_COEFFICIENT, MAX_POINTS = 1.3, 110
#: A change this many times the usual one for its distance makes a point an outlier.
OUTLIER_RATIO = 10.0
#: The most terms that are modelled, and the most numbers in all the Hessians.
MAX_TERMS, MAX_CURVATURES = 400, 4_000_000


class Samples(NamedTuple):
    """The nearest points at which some of the functions are known. Function 0 is the objective."""

    functions: Indices
    #: In the ellipsoid's coordinates.
    steps: Matrix
    #: Their squared lengths.
    squares: Vector
    #: The functions there.
    values: Matrix
    #: Where the objective is a sum of squares: its terms at the center, and then at each point.
    residuals: Matrix | None = None

    def excess(self, changes: Matrix) -> Matrix:
        """Above 1 where a change from the center is far out of line with the others, for its distance."""
        rates = np.abs(changes) / (self.squares + np.sqrt(self.squares))[:, None]
        nearest = np.sort(rates[: 2 * self.steps.shape[1] + 1], axis=0)
        usual = nearest[3 * len(nearest) // 4]
        return np.asarray(rates / np.where(usual > 0, OUTLIER_RATIO * usual, np.inf))

    def remoteness(self, changes: Vector) -> Vector:
        """The squared lengths, inflated for an outlier."""
        return np.asarray(self.squares * self.excess(changes[:, None])[:, 0].clip(1, 1e20) ** 0.7)


class TermSamples(NamedTuple):
    """The terms that are greatest at the center, of functions that are each the greatest of many."""

    #: A column for each term, with the function that it belongs to.
    samples: Samples
    #: Where each stands among that function's terms, and its value at the center.
    positions: Indices
    center: Vector


class Clipped(NamedTuple):
    """The center and the nearest points, for a constraint whose value is at some of them only a limit."""

    function: int
    steps: Matrix
    values: Vector
    #: -1 where the true value may be lower, +1 where it may be higher, else 0.
    sides: Vector


@dataclass(frozen=True)
class SampleSet:
    #: The first has the objective. Another follows for functions that are known at other points than it.
    groups: list[Samples]
    clipped: list[Clipped]
    #: Which constraints only say yes or no; and which, where they are broken, leave the objective unknown.
    switches: Mask
    guards: Mask
    #: Planes `rows @ u <= limits` that keep a step away from points that failed or threw a switch.
    rows: Matrix
    limits: Vector
    #: The direction of each variable, in rows.
    variables: Matrix
    terms: TermSamples | None


def sample_set(history: History, center: Record, ellipsoid: Ellipsoid, rows: Indices, fences: bool) -> SampleSet:
    """From these rows of the history. Without `fences`, failures are taken to strike at random."""
    dimension = ellipsoid.dimension
    wanted = max(2 * dimension + 1, min(int(POINTS_PER_COEFFICIENT * full_size(dimension)), MAX_POINTS))
    rows, steps, squares = _nearest(history, center, ellipsoid, rows, 3 * wanted)
    values = np.column_stack([history.f[rows], history.c[rows]]).clip(-HUGE, HUGE)
    here = np.append(center.f, center.c).clip(-HUGE, HUGE)
    known, shapes = history.known(rows), history.shapes
    has_residuals = center.row in history.residuals
    is_broken = (known & (values > 0))[:, 1:]
    is_whole = np.asarray(known.all(axis=1))
    guards = is_broken[~known[:, 0]].any(axis=0) & ~is_broken[known[:, 0]].any(axis=0) & ~shapes.switches
    failures = ~is_whole & ~is_broken.any(axis=1)
    walls = [(failures & fences, is_whole)]
    walls += [(is_broken[:, j], known[:, 1 + j]) for j in np.flatnonzero(shapes.switches & (center.c <= 0))]

    clipped, is_plain = [], np.append(True, ~shapes.switches)
    for j in (1 + np.flatnonzero(shapes.is_clipped)).tolist():
        column = np.append(here[j], values[known[:, j], j])
        sides = (column >= shapes.ceilings[j - 1]) * 1.0 - (column <= shapes.floors[j - 1])
        if sides[: wanted + 1].any() and not sides.all():
            # Exact values are scarce, so limits must not crowd them out.
            kept = np.append(np.flatnonzero(sides == 0)[:wanted], np.flatnonzero(sides)[: wanted // 2 + dimension])
            points = np.vstack([np.zeros(dimension), steps[known[:, j]]])
            clipped.append(Clipped(j, points[kept], column[kept], sides[kept]))
            is_plain[j] = False

    if has_residuals:
        known[:, 0] &= np.array([row in history.residuals for row in rows.tolist()], dtype=bool)
    alike: dict[bytes, list[int]] = {}
    for j in np.flatnonzero(is_plain).tolist():
        alike.setdefault(np.flatnonzero(known[:, j])[:wanted].tobytes(), []).append(j)
    groups = []
    for key, functions in alike.items():
        kept = np.frombuffer(key, dtype=np.intp)
        group = Samples(np.array(functions), steps[kept], squares[kept], values[kept][:, functions])
        if not len(kept):  # a point that says nothing keeps the algebra whole
            group = Samples(group.functions, np.zeros((1, dimension)), np.ones(1), here[None, functions])
        elif has_residuals and functions[0] == 0:
            group = group._replace(
                residuals=np.array([history.residuals[r] for r in (center.row, *rows[kept].tolist())])
            )
        groups.append(group)
    near = np.flatnonzero(is_whole)[:wanted]
    terms = _terms(history, center, rows[near], steps[near], squares[near]) if history.envelopes else None
    planes = _planes(steps, squares, walls)
    return SampleSet(groups, clipped, shapes.switches, guards, *planes, ellipsoid.variables, terms)


def _terms(history: History, center: Record, rows: Indices, steps: Matrix, squares: Vector) -> TermSamples | None:
    """A function whose terms differ in kind from one of these points to another is left as the one number."""
    is_told = np.array([row in history.envelopes for row in rows.tolist()], dtype=bool)
    if center.row not in history.envelopes or is_told.sum() < max(min(steps.shape[1], len(rows)), 1):
        return None
    here, others = history.envelopes[center.row], [history.envelopes[row] for row in rows[is_told].tolist()]
    most = max(min(MAX_TERMS, MAX_CURVATURES // (steps.shape[1] ** 2 + 1)) // len(here), 2)
    chosen = {
        function: own.parts.kept[np.argsort(-own.at(own.parts.kept), kind="stable")[:most]]
        for function, own in here.items()
        if all(function in other and own.parts.corresponds_to(other[function].parts) for other in others)
    }
    if not chosen:
        return None
    values = np.array([np.concatenate([each[f].at(at) for f, at in chosen.items()]) for each in (here, *others)])
    owners, values = np.repeat(list(chosen), list(map(len, chosen.values()))), values.clip(-HUGE, HUGE)
    samples = Samples(owners, steps[is_told], squares[is_told], values[1:])
    return TermSamples(samples, np.concatenate(list(chosen.values())), values[0])


def _nearest(
    history: History, center: Record, ellipsoid: Ellipsoid, rows: Indices, count: int
) -> tuple[Indices, Matrix, Vector]:
    """Rows that share the center's frozen variables, with their coordinates and squared distances."""
    rows = rows[rows != center.row]
    offsets = history.z[rows] - center.z
    if ellipsoid.frozen.any():
        in_section = ~offsets[:, ellipsoid.frozen].any(axis=1)
        rows, offsets = rows[in_section], offsets[in_section]
    steps = ellipsoid.coordinates(offsets)
    squares = np.maximum(np.einsum("ij,ij->i", steps, steps), 1e-24)
    order = np.argsort(squares)[:count]
    return rows[order], steps[order], squares[order]


def _planes(steps: Matrix, squares: Vector, walls: list[tuple[Mask, Mask]]) -> tuple[Matrix, Vector]:
    """For each kind of bad point near the center, a plane between those points and the others that are known."""
    dimension = steps.shape[1]
    rows, limits = [], []
    for is_bad, is_known in walls:
        reach = PLANE_REACH
        while reach >= 1 and (bad := is_bad & (squares <= reach**2)).any():
            good = np.vstack([np.zeros(dimension), steps[is_known & ~is_bad & (squares <= reach**2)]])
            if plane := separating_plane(good, steps[bad]):
                normal, last_good, first_bad = plane
                rows.append(normal)
                limits.append(last_good + PLANE_POSITION * (first_bad - last_good))
                break
            reach /= 2  # a curved boundary is flat enough nearer in
    return np.reshape(rows, (-1, dimension)), np.array(limits)
