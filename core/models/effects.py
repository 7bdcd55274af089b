"""How much a step in each variable moves an output, as far as the evaluations around a point can tell."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from dfopt.core.arrays import Matrix, Vector

#: The share of a variable that a step should be, for the variances below to suit.
STEP = 0.01
MAX_POINTS = 120
#: The variances to choose among, relative to that of a variable's own curvature: of slopes, of the curvature between
#: two variables, of what a quadratic leaves, and of noise.
VARIANCES = ((1.0, 1e3, 1e6, 1e10), (1.0, 1e-2, 1e-6), (1e-4, 1e-8, 1e-6, 1e-2, 1e-1), (1e-7, 1e-12, 1e-3, 1.0, 1e3))
ROUNDS = 3
#: A slope is the change over so many steps.
SLOPE_LENGTH = 0.1
#: An effect is known if its standard deviation is below this share of it.
VAGUE = 0.09
#: A vaguer one gets an upper limit, so many deviations up, if that is below this share of the greatest effect.
LIMIT_DEVIATIONS, SLIGHT = 4.0, 0.25


class Effects(NamedTuple):
    """By variable. At most one of the two is known, and the other is NaN."""

    changes: Vector
    #: What the size of the change is below.
    limits: Vector


class _Fit(NamedTuple):
    misfit: float
    changes: Vector
    deviations: Vector


def step_effects(moves: Matrix, changes: Vector) -> Effects:
    """The change for a step of 1. `moves` lead from the point to others, in steps; `changes` are the output's there."""
    rows = _spread(moves)
    moves, changes, dimension = moves[rows], changes[rows], moves.shape[1]
    effects, deviations = np.full((2, dimension), np.nan)
    if len(rows) > dimension + 1:
        _, effects, deviations = _likeliest(moves, changes)
        deviations[~moves.any(axis=0)] = np.inf
    for row in np.flatnonzero((np.count_nonzero(moves, axis=1) == 1) & np.isclose(moves.sum(axis=1), 1)).tolist():
        effects[moves[row].argmax()], deviations[moves[row].argmax()] = changes[row], 0  # that very step was taken
    is_known, limits = deviations <= VAGUE * np.abs(effects), np.abs(effects) + LIMIT_DEVIATIONS * deviations
    is_slight = ~is_known & (limits <= SLIGHT * np.abs(effects).max(where=is_known, initial=0))
    return Effects(np.where(is_known, effects, np.nan), np.where(is_slight, limits, np.nan))


def slopes_at(moves: Matrix, changes: Vector) -> tuple[Vector, Vector]:
    """The slope along each variable, for a step of 1, and its standard deviation."""
    rows, dimension = _spread(moves), moves.shape[1]
    if len(rows) <= dimension + 1:
        return np.zeros(dimension), np.full(dimension, np.inf)
    _, slopes, deviations = _likeliest(moves[rows], changes[rows], SLOPE_LENGTH)
    return slopes / SLOPE_LENGTH, np.where(moves[rows].any(axis=0), deviations / SLOPE_LENGTH, np.inf)


def _spread(moves: Matrix) -> list[int]:
    """The nearest, but a few of each cluster, which would crowd out those that show the other directions."""
    lengths = np.linalg.norm(moves, axis=1)
    order = [row for row in np.argsort(lengths, kind="stable").tolist() if 0 < lengths[row] < 1e4]
    cells = {np.rint(3 * np.arcsinh(30 * moves[row])).astype(int).tobytes(): row for row in reversed(order)}
    dimension = moves.shape[1]
    return sorted(cells.values(), key=lengths.__getitem__)[: min((dimension + 1) * (dimension + 2) + 10, MAX_POINTS)]


def _likeliest(moves: Matrix, changes: Vector, length: float = 1.0) -> _Fit:
    """Chooses each variance in turn, and then weighs the variables by the effects that they seem to have."""
    weights, chosen = np.ones(moves.shape[1]), [choices[0] for choices in VARIANCES]
    best = _fit(moves, changes, weights, length, *chosen)
    for _, at in itertools.product(range(ROUNDS), range(len(VARIANCES) + 1)):
        if at < len(VARIANCES):
            trials = [(weights, [*chosen[:at], v, *chosen[at + 1 :]]) for v in VARIANCES[at] if v != chosen[at]]
        else:
            sizes = np.abs(best.changes) + best.deviations + 1e-300
            trials = [(np.sqrt(sizes / sizes.max()).clip(1e-3, 1), chosen)]
        for trial in trials:
            if (fit := _fit(moves, changes, trial[0], length, *trial[1])).misfit < best.misfit:
                best, (weights, chosen) = fit, trial
    return best


def _fit(moves: Matrix, changes: Vector, weights: Vector, length: float, *variances: float) -> _Fit:
    """A random quadratic, with a remainder that grows with distance. It foretells a move of `length` steps."""
    slope, between, remainder, noise = variances
    count, points = len(moves), np.vstack([moves, length * np.eye(len(weights))]) * weights
    inner, squares = points @ points.T, np.square(points).sum(axis=1)
    covariance = slope * inner + points**2 @ (points**2).T + inner**2 * (between + remainder * inner)
    covariance += np.diag(remainder * squares**2 * (1 + squares))
    covariance[:count, :count] += noise * (1 + np.eye(count))
    scales = np.sqrt(covariance.diagonal()[:count])
    factor = np.linalg.cholesky(covariance[:count, :count] / np.outer(scales, scales) + 1e-12 * np.eye(count))
    white = np.linalg.solve(factor, np.column_stack([covariance[:count, count:], changes]) / scales[:, None])
    energy = float(np.square(white[:, -1]).mean()) + 1e-300
    left = np.maximum(covariance.diagonal()[count:] - np.square(white[:, :-1]).sum(axis=0), 0)
    misfit = count / 2 * np.log(energy) + np.log(factor.diagonal() * scales).sum()
    return _Fit(float(misfit), white[:, :-1].T @ white[:, -1], np.sqrt(energy * left))
