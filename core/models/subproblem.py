"""Minimizes a quadratic in the unit ball, under quadratic and linear constraints."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.models.quadratic import Quadratics
from dfopt.core.space import Space

MAX_FULL_DIMENSION = 24
MAX_SUBSPACE_CONSTRAINTS = 12
NORMAL_SHARE = 0.8
SLACK = 1e-9


def minimize_in_ball(gradient: Vector, hessian: Matrix, radius: float = 1.0) -> Vector:
    """The global minimizer of g·s + ½ sᵀHs with ‖s‖ ≤ radius (Moré and Sorensen, 1983, in the eigenbasis)."""
    size = max(float(np.abs(gradient).max()), float(np.abs(hessian).max()) * radius)
    if not 0 < size < np.inf:
        return np.zeros_like(gradient)
    curvatures, basis = np.linalg.eigh(hessian * (radius / size))
    slopes = gradient @ basis / size
    gaps = curvatures - min(curvatures[0], 0)
    # No component can exceed 1, which gives a shift from which Newton's method rises monotonically.
    shift = max(float((np.abs(slopes) - gaps).max()), 1e-15)
    for _ in range(30):
        step = -slopes / (gaps + shift)
        length = float(np.sqrt(step @ step))
        if length <= 1 + 1e-6:
            break
        shift += (length - 1) * length**2 / float(step @ (step / (gaps + shift)))
    if curvatures[0] < -1e-12 and length < 1:
        step[0] = np.copysign(np.sqrt(1 - length**2 + step[0] ** 2), step[0])
    result: Vector = radius * (basis @ step) / max(length, 1)
    return result


def fence(space: Space, center: Vector, axes: Matrix) -> tuple[Matrix, Vector]:
    """The bounds, then the linear constraints, as `rows @ s <= limits` for the point `center + axes @ s`."""
    rows = np.concatenate([axes, -axes, space.rows @ axes])
    return rows, np.concatenate([space.upper - center, center - space.lower, space.limits - space.rows @ center])


@dataclass(frozen=True)
class Subproblem:
    """Minimize function 0 of `models` subject to the others being <= 0, `rows @ s <= limits` and ‖s‖ <= 1.

    The step 0 satisfies the linear rows.
    """

    models: Quadratics
    rows: Matrix
    limits: Vector

    def solve(self) -> tuple[Vector, Vector]:
        """A step, and the multipliers of the quadratic constraints.

        If they cannot all be met, the step lowers their violation first and the objective with the room that
        is left (Byrd, 1987, and Omojokun, 1989).
        """
        models = self.models
        norms = np.linalg.norm(self.rows, axis=1)
        near = (self.limits < norms) & (norms > 0)
        rows, limits = self.rows[near] / norms[near, None], np.maximum(self.limits[near] / norms[near], 0)
        step = minimize_in_ball(models.gradient[0], models.hessian[0])
        multipliers = np.zeros(len(models.value) - 1)
        if (rows @ step <= limits).all() and (models.at(step)[1:] <= 0).all():
            return step, multipliers
        reach = models.reach
        matters = (models.value + reach > 0) & (reach > 0)
        matters[0] = True
        scale = np.where(reach > 0, reach, 1)[matters]
        scaled = models.select(matters).divided(scale)
        if len(step) <= MAX_FULL_DIMENSION:
            step, found = _solve_dense(scaled, rows, limits)
        else:
            basis = _subspace(scaled, rows, limits)
            step, found = _solve_dense(scaled.within(basis), rows @ basis, limits + SLACK)
            step = basis @ step
        multipliers[matters[1:]] = found * scale[0] / scale[1:]
        return step, multipliers


def _solve_dense(models: Quadratics, rows: Matrix, limits: Vector) -> tuple[Vector, Vector]:
    start = np.zeros(models.gradient.shape[1])
    if not len(start):
        return start, np.zeros(len(models.value) - 1)
    allowed = np.zeros(len(models.value))
    if (models.value[1:] > 0).any():
        start = _least_violation(models, rows, limits)
        allowed[1:] = np.maximum(models.at(start)[1:], 0)
    # The objective is scaled to what it can gain, or a small gain beside a large curvature would be lost.
    slope, curvature = np.linalg.norm(models.gradient[0]), np.linalg.norm(models.hessian[0])
    gain = max(slope, 1e-6 * curvature) or 1.0
    weights = np.concatenate([[gain], np.ones(len(allowed) - 1)])
    allowed[0] = models.value[0]
    shifted = Quadratics(models.value - allowed, models.gradient, models.hessian).divided(weights)
    objective, constraints = shifted.select(slice(1)), shifted.select(slice(1, None))
    step, multipliers = _sqp(
        lambda s: (objective.at(s)[0], objective.jacobian(s)[0]),
        lambda s: np.concatenate([-constraints.at(s), limits - rows @ s, [1 - s @ s]]),
        lambda s: -np.concatenate([constraints.jacobian(s), rows, [2 * s]]),
        start,
    )
    excess = np.concatenate([constraints.at(step), rows @ step - limits, [step @ step - 1.01]])
    if not excess.max() <= 1e-4:
        return start, np.zeros(len(allowed) - 1)
    return step, gain * np.maximum(multipliers[: len(allowed) - 1], 0)


def _least_violation(models: Quadratics, rows: Matrix, limits: Vector) -> Vector:
    constraints = models.select(slice(1, None))
    size = float(np.linalg.norm(np.maximum(constraints.value, 0)))
    # Work in units of the violation, which near a solution is far below the radius.
    unit = min(size, 1.0)
    weight = 1 / (size * unit)

    def violation(t: Vector) -> tuple[float, Vector]:
        excess = np.maximum(constraints.at(unit * t), 0)
        return weight * float(excess @ excess) / 2, weight * unit * excess @ constraints.jacobian(unit * t)

    step, _ = _sqp(
        violation,
        lambda t: np.append(limits / unit - rows @ t, (NORMAL_SHARE**2 - unit**2 * (t @ t)) / unit),
        lambda t: -np.concatenate([rows, [2 * unit * t]]),
        np.zeros(models.gradient.shape[1]),
    )
    is_sound = violation(step)[0] < violation(0 * step)[0] and unit * np.linalg.norm(step) <= 1
    return unit * step if is_sound else np.zeros_like(step)


def _sqp(objective, slack, slack_jacobian, start: Vector) -> tuple[Vector, Vector]:
    constraints = {"type": "ineq", "fun": slack, "jac": slack_jacobian}
    options = {"maxiter": 40, "ftol": 1e-10}
    found = minimize(objective, start, jac=True, method="SLSQP", constraints=constraints, options=options)
    return (found.x, np.nan_to_num(found.multipliers)) if np.isfinite(found.x).all() else (start, 0 * slack(start))


def _subspace(models: Quadratics, rows: Matrix, limits: Vector) -> Matrix:
    """An orthonormal basis of a few directions that keep clear of the rows that block descent."""
    worst = 1 + np.argsort(-models.value[1:])[:MAX_SUBSPACE_CONSTRAINTS]
    gradient, hessian = models.gradient[0], models.hessian[0]
    normals = models.gradient[worst]
    active = normals[models.value[worst] > -1e-3]
    tangent = gradient + active.T @ np.maximum(np.linalg.lstsq(active.T, -gradient)[0], 0)
    restoring = np.maximum(models.value[worst], 0) @ normals
    pressed = (limits < 1e-6) & (rows @ (restoring if restoring.any() else tangent) < 0)
    blocked = np.linalg.qr(rows[pressed].T)[0]

    def free(vectors: Matrix) -> Matrix:
        projected: Matrix = vectors - (vectors @ blocked) @ blocked.T
        return projected

    step = minimize_in_ball(free(tangent), free(free(hessian).T))
    clipped = step - np.maximum(rows @ step - limits, 0) @ rows
    directions = free(np.array([step, clipped, gradient, hessian @ free(tangent), *normals]))
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    left, strengths, _ = np.linalg.svd(directions.T, full_matrices=False)
    basis: Matrix = left[:, strengths > 1e-8]
    return basis
