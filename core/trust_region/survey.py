"""Gathers the evaluations around a trust region's center."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.history import History, Record
from dfopt.core.models.boundary import separating_plane, yes_or_no
from dfopt.core.models.quadratic import full_size
from dfopt.core.trust_region.ellipsoid import Ellipsoid

MAX_POINTS = 110
HUGE = 1e100


@dataclass(frozen=True)
class Survey:
    #: The nearest usable points, in the ellipsoid's coordinates.
    steps: Matrix
    #: Their squared lengths, inflated for a point whose objective is far out of line.
    remoteness: Vector
    #: The objective and constraints there, less those of the center.
    changes: Matrix
    #: Which constraints only say yes or no.
    switches: Mask
    #: Planes `rows @ u <= limits` that keep a step away from points that failed or threw a switch.
    rows: Matrix
    limits: Vector


def survey(history: History, center: Record, ellipsoid: Ellipsoid, first_row: int, are_failures_random: bool) -> Survey:
    dimension = ellipsoid.dimension
    rows = history.working_set()
    switches = np.zeros(0, dtype=bool)
    if len(center.c):
        latest = rows[-200:]
        switches = yes_or_no(np.vstack([history.c[latest[history.is_informative(latest)]], center.c]))
    rows = rows[(rows >= first_row) & (rows != center.row)]
    offsets = history.z[rows] - center.z
    if ellipsoid.frozen.any():
        in_section = ~offsets[:, ellipsoid.frozen].any(axis=1)
        rows, offsets = rows[in_section], offsets[in_section]
    steps = ellipsoid.coordinates(offsets)
    squares = np.einsum("ij,ij->i", steps, steps).clip(1e-24, 1e24)
    wanted = max(2 * dimension + 1, min(int(1.3 * full_size(dimension)), MAX_POINTS))
    order = np.argsort(squares)[: 3 * wanted]
    rows, steps, squares = rows[order], steps[order], squares[order]
    changes = np.column_stack([history.f[rows] - center.f, history.c[rows] - center.c])

    usable = history.is_informative(rows)
    changes = changes.clip(-HUGE, HUGE)
    rates = np.abs(changes) / (squares + np.sqrt(squares))[:, None]
    nearest = np.sort(rates[usable][: 2 * dimension + 1], axis=0)
    usual = nearest[3 * len(nearest) // 4] if len(nearest) else np.zeros(changes.shape[1])
    guards = [~usable & (not are_failures_random), *(changes[:, 1:][:, switches & (center.c <= 0)] > 0).T]
    planes = _planes(steps, squares, guards, usable)

    kept = np.flatnonzero(usable)[:wanted]
    excess = rates[kept] / np.where(usual > 0, 10 * usual, np.inf)
    remoteness = squares[kept] * excess[:, 0].clip(1, 1e20) ** 0.7
    changes = changes[kept]
    changes[:, 1:] /= np.maximum(excess[:, 1:] / 100, 1)
    changes[:, 1:][:, switches] = 0
    if not len(kept):  # a point that says nothing keeps the algebra whole
        return Survey(np.zeros((1, dimension)), np.ones(1), np.zeros((1, len(usual))), switches, *planes)
    return Survey(steps[kept], remoteness, changes, switches, *planes)


def _planes(steps: Matrix, squares: Vector, guards: list[Mask], usable: Mask) -> tuple[Matrix, Vector]:
    """For each kind of bad point near the center, a plane between those points and the rest."""
    dimension = steps.shape[1]
    rows, limits = [], []
    for is_bad in guards:
        reach = 12.0
        while reach >= 1 and (bad := is_bad & (squares <= reach**2)).any():
            good = np.vstack([np.zeros(dimension), steps[usable & ~is_bad & (squares <= reach**2)]])
            if plane := separating_plane(good, steps[bad]):
                normal, last_good, first_bad = plane
                rows.append(normal)
                limits.append(last_good + 0.25 * (first_bad - last_good))
                break
            reach /= 2
    return np.reshape(rows, (-1, dimension)), np.array(limits)
