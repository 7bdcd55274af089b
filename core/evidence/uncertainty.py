"""The standard errors of fitted parameters, from the slopes of the residuals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.evidence.means import finite
from dfopt.core.evidence.survey import free_parameters, real_parameters
from dfopt.core.linalg import solve_positive
from dfopt.core.problem import Problem

MAX_POINTS, SCALES = 120, 10
#: Points that are nearer than this share of the parameters may show only the slope of a ripple.
NEAREST = 1e-3
#: Slopes with a greater relative error than this say nothing.
VAGUE = 0.25
#: One that is that vague, and surely below this share of the greatest, is taken for none.
IDLE = 0.02
#: With slopes of length 1: a change of the parameters that moves the fit less than this changes nothing; and one that
#: moves it less than this is in doubt, if its standard error exceeds the parameters themselves.
DEGENERATE, WEAK = 1e-6, 0.05
#: The share of such a change that makes a parameter part of it.
INVOLVED = 0.05
#: A change that moves the fit by less than so many of its own errors gives no standard errors.
MIN_SLOPE_TO_NOISE = 2.0


class Errors(NamedTuple):
    #: For each variable. None for one that is discrete, at a bound, inseparable, or not yet known.
    standard_errors: list[float | None]
    #: Groups of names that the data cannot tell apart. One that stands alone shows no effect.
    inseparable: list[list[str]]
    #: For each pair of variables, with None where either has no standard error.
    correlations: list[list[float | None]] | None = None


class Slopes(NamedTuple):
    """What is known of the residuals at the best point. There is a column for each real variable."""

    jacobian: Matrix
    #: The covariance of its rows' errors, summed over the residuals.
    doubt: Matrix
    sum_of_squares: float
    #: A row for each independent error in half the gradient of that sum, which should be 0.
    pulls: Matrix


def surveyed_errors(
    problem: Problem, best: Vector, residuals: Vector, jacobian: Matrix, errors: Matrix, has_constraints: bool
) -> Errors:
    """With slopes that were measured. The way still to go to the least sum counts as an error too."""
    is_real, total = real_parameters(problem), float(residuals @ residuals)
    jacobian, errors = jacobian[:, is_real], errors[:, is_real]
    pulls = np.empty((0, is_real.sum())) if has_constraints else (residuals @ jacobian)[None]
    return errors_from(problem, best, Slopes(jacobian, errors.T @ errors, total, pulls))


def parameter_errors(problem: Problem, best: Vector, samples: Sequence[tuple[Vector, Vector]]) -> Errors | None:
    """From the points that the search happened to leave, with their residuals. None if `best` is not one."""
    here = next((residuals for x, residuals in samples if np.array_equal(x, best)), None)
    if here is None:
        return None
    is_real, found = real_parameters(problem), None
    kept = [(x, r) for x, r in samples if len(r) == len(here) and np.array_equal(x[~is_real], best[~is_real])]
    if is_real.any():
        moves = np.array([x - best for x, _ in kept])[:, is_real]
        found = _slopes(moves, [r for _, r in kept], here, units := _units(problem, best)[is_real])
        if found:  # a fit gives even a variable that does nothing a slight slope
            effects = np.linalg.norm(found[0], axis=0) * units
            found[0][:, _changed_nothing(kept)[is_real] & (effects < IDLE * effects.max())] = 0
    return errors_from(problem, best, found and Slopes(*found, float(here @ here), np.empty((0, is_real.sum()))))


def errors_from(problem: Problem, best: Vector, slopes: Slopes | None, is_noisy: bool = False) -> Errors:
    """s²(JᵀJ)⁻¹, with s² from the best fit; and on top of that, what noise leaves unknown of where the best fit is."""
    errors, is_free = Errors([None] * len(best), []), free_parameters(problem, best)
    if slopes is None or not is_free.any() or not all(np.isfinite(part).all() for part in slopes):
        return errors
    (jacobian, doubt, total, pulls), free = slopes, is_free[real_parameters(problem)]
    slopes = Slopes(jacobian[:, free], doubt[np.ix_(free, free)], total, pulls[:, free])
    shifts, groups = _shifts(slopes, np.abs(best[is_free]), is_noisy)
    covariance = np.full((len(best), len(best)), np.nan)
    covariance[np.ix_(is_free, is_free)] = shifts.T @ shifts
    deviations, names = np.sqrt(covariance.diagonal()), np.array(list(problem.variables))[is_free]
    correlations = (covariance / np.outer(deviations, deviations)).round(3).tolist()
    return Errors(
        [float(f"{each:.4g}") if np.isfinite(each) else None for each in deviations.tolist()],
        [names[group].tolist() for group in groups],
        [list(map(finite, row)) for row in correlations] if np.isfinite(deviations).any() else None,
    )


def _changed_nothing(samples: Sequence[tuple[Vector, Vector]]) -> Mask:
    """Which variables were moved alone from the first point, and never changed a residual."""
    (first, residuals), is_alone = samples[0], np.zeros((2, len(samples[0][0])), dtype=bool)
    for x, others in samples:
        if np.count_nonzero(x != first) == 1:
            is_alone[int(np.array_equal(others, residuals)), x != first] = True
    return np.asarray(is_alone[1] & ~is_alone[0])


def _units(problem: Problem, best: Vector) -> Vector:
    return np.maximum(np.abs(best), np.where(problem.starts[0] == 0, 0.1, 1e-3 * np.abs(problem.starts[0])))


def _slopes(moves: Matrix, residuals: Sequence[Vector], here: Vector, units: Vector) -> tuple[Matrix, Matrix] | None:
    """The Jacobian, and the covariance of its rows' errors summed over the residuals.

    Points that are too close show rounding, and far ones curvature, so it is fitted at several distances.
    """
    lengths = np.linalg.norm(moves / units, axis=1)
    order = np.lexsort((moves[:, 0], lengths))
    order = order[lengths[order] > NEAREST]
    dimension, fits = moves.shape[1], []
    if len(order) < dimension + 1:
        return None
    count = max(min((dimension + 1) * (dimension + 2), MAX_POINTS), 2 * dimension + 2)
    scales = np.geomspace(lengths[order[0]], lengths[order[-dimension - 1]], SCALES)
    for scale in scales.tolist():
        rows = order[lengths[order] >= scale / 1.001]
        # A cluster of points would crowd out those that give the other directions.
        cells = np.floor(np.arcsinh(4 * moves[rows] / units / scale) * 2) @ np.cos(np.arange(1.0, dimension + 1))
        rows = rows[np.sort(np.unique(cells, return_index=True)[1])][:count]
        if len(rows) > dimension:
            changes = np.array([residuals[row] for row in rows.tolist()]) - here
            for noise in (1e-8, 1e-3, 10.0):
                misfit, jacobian, doubt = _fit(moves[rows] / units / scale, changes, noise)
                fits.append((scale, misfit, jacobian / (units * scale), doubt / np.outer(units, units) / scale**2))
    likeliest = [
        min((fit for fit in fits if fit[0] == scale), key=lambda fit: fit[1]) for scale in {fit[0] for fit in fits}
    ]
    if not likeliest:
        return None
    vagueness = [_vagueness(jacobian, doubt) for _, _, jacobian, doubt in likeliest]
    best = int(
        np.argmin(
            [each.clip(0, 10).sum() + 1e-12 * np.log(fit[0]) for each, fit in zip(vagueness, likeliest, strict=True)]
        )
    )
    jacobian, doubt = likeliest[best][2:]
    effects = np.linalg.norm(jacobian, axis=0) * units
    is_idle = (vagueness[best] > VAGUE) & (effects + 3 * np.sqrt(doubt.diagonal()) * units < IDLE * effects.max())
    return (jacobian * ~is_idle, doubt) if ((vagueness[best] <= VAGUE) | is_idle).all() else None


def _fit(steps: Matrix, changes: Matrix, noise: float) -> tuple[float, Matrix, Matrix]:
    """Generalized least squares, where all beyond the slope is a random remainder that grows with distance."""
    inner = steps @ steps.T
    squares, spare = inner.diagonal(), len(steps) - steps.shape[1]
    weights = 1 / np.sqrt(squares**2 * (1 + 1e-3 * squares) + noise)
    covariance = inner * inner + noise + np.diag(1e-10 * squares**2 + 1e-3 * squares**3 + noise)
    factor = np.linalg.cholesky(covariance * weights * weights[:, None] + 1e-13 * np.eye(len(steps)))
    white, values = (np.linalg.solve(factor, weights[:, None] * part) for part in (steps, changes))
    inverse = solve_positive(white.T @ white, np.eye(steps.shape[1]))
    slopes = inverse @ white.T @ values
    energy = float(np.square(values - white @ slopes).sum()) / spare + 1e-300
    volume = np.log(factor.diagonal() / weights).sum() - np.linalg.slogdet(inverse)[1] / 2
    return float(spare / 2 * np.log(energy) + volume), slopes.T, energy * inverse


def _vagueness(jacobian: Matrix, doubt: Matrix) -> Vector:
    sizes = np.linalg.norm(jacobian, axis=0)
    return np.nan_to_num(np.where(sizes > 0, np.sqrt(np.abs(doubt.diagonal())) / sizes, 10.0), nan=10.0)


def _shifts(slopes: Slopes, sizes: Vector, is_noisy: bool) -> tuple[Matrix, list[Mask]]:
    """A row for each independent error of the parameters, with NaN for those that have none; and the inseparable."""
    jacobian, doubt, total, pulls = slopes
    lengths = np.linalg.norm(jacobian, axis=0)
    scales = np.where(lengths > 0, lengths, np.inf)
    padded = np.vstack([jacobian / scales, np.zeros((len(scales), len(scales)))])
    _, strengths, ways = np.linalg.svd(padded, full_matrices=False)
    errors = np.sqrt(np.abs(np.einsum("ij,jk,ik->i", ways / scales, doubt, ways / scales)))
    # Errors in the slopes give a change that does nothing a strength of about their own size.
    is_drowned = strengths <= MIN_SLOPE_TO_NOISE * errors
    nothing = np.minimum(1.5 * errors, 2 * WEAK) if is_noisy else np.minimum(3 * errors, WEAK / 2)
    is_null = strengths <= np.maximum(DEGENERATE, nothing)
    spare = len(jacobian) - int((~is_null).sum())
    scatter = np.sqrt(total / spare) if spare > 0 else np.nan
    roots = ways[~is_null] / strengths[~is_null, None] / scales
    shifts = scatter * roots
    every = np.vstack([shifts, pulls @ roots.T @ roots, np.zeros(len(scales))])
    every[:, np.linalg.norm(ways[is_null | is_drowned], axis=0) > INVOLVED] = np.nan
    is_weak = (strengths[~is_null] < WEAK) & ((np.abs(shifts) > sizes).sum(axis=1) > 1)
    loose = np.vstack([ways[is_null], ways[~is_null][is_weak]])
    linked = np.abs(loose.T @ loose) > INVOLVED**2
    every[:, linked.diagonal()] = np.nan
    _, labels = connected_components(linked, directed=False)
    return every, [(labels == label) & linked.diagonal() for label in np.unique(labels[linked.diagonal()]).tolist()]
