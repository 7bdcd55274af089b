"""Minimizes a quadratic in the unit ball, under quadratic and linear constraints."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import minimize

from dfopt.core.arrays import Mask, Matrix, Vector
from dfopt.core.models.quadratic import Quadratics
from dfopt.core.space import Space

MAX_FULL_DIMENSION = 24
MAX_SUBSPACE_CONSTRAINTS = 12
ACTIVE_SET_PASSES = 4
NORMAL_SHARE = 0.8
SLACK = 1e-9
TOLERANCE = 1e-5
SLIGHT = 0.1  # a violation, in radii, that a step can most likely remove
MAX_ITERATIONS = 25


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
    start, excess = np.zeros(models.gradient.shape[1]), np.maximum(models.value[1:], 0)
    if not len(start):
        return start, 0 * excess
    if np.linalg.norm(excess) < SLIGHT and (found := _descend(models, rows, limits, start)):
        return found
    if excess.any():
        start = _least_violation(models, rows, limits)
        allowed = np.append(0, np.maximum(models.at(start)[1:], 0))
        if found := _descend(replace(models, value=models.value - allowed), rows, limits, start):
            return found
    return start, 0 * excess


def _descend(models: Quadratics, rows: Matrix, limits: Vector, start: Vector) -> tuple[Vector, Vector] | None:
    """A local solution and its multipliers, or None if no feasible point was reached."""
    # The objective is scaled to what it can gain, or a small gain beside a large curvature would be lost.
    gain = max(float(np.linalg.norm(models.gradient[0])), 1e-6 * float(np.linalg.norm(models.hessian[0]))) or 1.0
    slope, curvature = models.gradient[0] / gain, models.hessian[0] / gain
    constraints = models.select(slice(1, None))

    def slack(s: Vector) -> Vector:
        return np.concatenate([-constraints.at(s), limits - rows @ s, [1 - s @ s]])

    step, multipliers = _sqp(
        lambda s: float((slope + curvature @ s / 2) @ s),
        lambda s: slope + curvature @ s,
        slack,
        lambda s: -np.concatenate([constraints.jacobian(s), rows, [2 * s]]),
        start,
    )
    left = slack(step)
    if not (left[:-1] >= -TOLERANCE).all() or not left[-1] >= -0.01:
        return None
    return step, gain * np.maximum(multipliers[: len(constraints.value)], 0)


def _least_violation(models: Quadratics, rows: Matrix, limits: Vector) -> Vector:
    constraints = models.select(slice(1, None))
    size = float(np.linalg.norm(np.maximum(constraints.value, 0)))
    # Work in units of the violation, which near a solution is far below the radius.
    unit = min(max(size, 1e-100), 1.0)
    weight = 1 / (max(size, unit) * unit)

    def violation(t: Vector) -> float:
        excess = np.maximum(constraints.at(unit * t), 0)
        return weight * float(excess @ excess) / 2

    step, _ = _sqp(
        violation,
        lambda t: weight * unit * np.maximum(constraints.at(unit * t), 0) @ constraints.jacobian(unit * t),
        lambda t: np.concatenate([limits / unit - rows @ t, [(NORMAL_SHARE**2 - unit**2 * (t @ t)) / unit]]),
        lambda t: -np.concatenate([rows, [2 * unit * t]]),
        np.zeros(models.gradient.shape[1]),
    )
    is_sound = violation(step) < violation(0 * step) and unit * np.linalg.norm(step) <= 1
    return unit * step if is_sound else np.zeros_like(step)


def _sqp(
    objective: Callable[[Vector], float],
    gradient: Callable[[Vector], Vector],
    slack: Callable[[Vector], Vector],
    slack_jacobian: Callable[[Vector], Matrix],
    start: Vector,
) -> tuple[Vector, Vector]:
    constraints: Any = {"type": "ineq", "fun": slack, "jac": slack_jacobian}
    options: Any = {"maxiter": MAX_ITERATIONS, "ftol": 1e-9}
    found: Any = minimize(objective, start, jac=gradient, method="SLSQP", constraints=constraints, options=options)
    if not np.isfinite(found.x).all() or not np.isfinite(found.multipliers).all():
        return start, np.zeros(len(found.multipliers))
    return found.x, found.multipliers


def _subspace(models: Quadratics, rows: Matrix, limits: Vector) -> Matrix:
    """An orthonormal basis of a few directions that keep clear of the rows that block descent."""
    worst = 1 + np.argsort(-models.value[1:])[:MAX_SUBSPACE_CONSTRAINTS]
    gradient, hessian = models.gradient[0], models.hessian[0]
    normals = models.gradient[worst]
    active = normals[models.value[worst] > -1e-3]
    tangent = gradient + active.T @ np.maximum(np.linalg.lstsq(active.T, -gradient)[0], 0)
    restoring = np.maximum(models.value[worst], 0) @ normals
    is_blocked = (limits < 1e-6) & (rows @ (restoring if restoring.any() else tangent) < 0)
    blocked = np.linalg.qr(rows[is_blocked].T)[0]
    others = np.array([gradient, hessian @ tangent, *normals])
    step = _active_set_step(tangent, hessian, rows, limits, is_blocked)
    directions = np.vstack([step, others - (others @ blocked) @ blocked.T])
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1e-300)
    left, strengths, _ = np.linalg.svd(directions.T, full_matrices=False)
    basis: Matrix = left[:, strengths > 1e-8]
    return basis


def _active_set_step(gradient: Vector, hessian: Matrix, rows: Matrix, limits: Vector, is_active: Mask) -> Vector:
    """The minimizer in the ball on the active rows. All rows that it crosses become active at once."""
    step = np.zeros_like(gradient)
    for _ in range(ACTIVE_SET_PASSES):
        base = np.linalg.lstsq(rows[is_active], limits[is_active])[0] if is_active.any() else 0 * step
        free = null_space(rows[is_active]) if is_active.any() else np.eye(len(step))
        if base @ base >= 1 or not free.size:
            return np.asarray(base, dtype=float)
        room = float(np.sqrt(1 - base @ base))
        step = base + free @ minimize_in_ball((gradient + hessian @ base) @ free, free.T @ hessian @ free, room)
        if not (is_crossed := rows @ step > limits + SLACK).any():
            break
        is_active = is_active | is_crossed
    return step
