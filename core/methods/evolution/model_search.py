"""The point that a quadratic model suggests before a generation (Diouane, 2014, chapter 6)."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from dfopt.core.arrays import HUGE, Vector
from dfopt.core.methods.evolution.boundary import projected
from dfopt.core.methods.protocol import Context
from dfopt.core.models.local import LocalModel
from dfopt.core.models.quadratic import fit, full_size
from dfopt.core.models.subproblem import Subproblem, fence, minimize_in_ball


def model_point(context: Context, mean: Vector, scale: Vector) -> Vector | None:
    """The best point of models of all outputs, in an ellipsoid that has the offspring's spread in each variable."""
    if (model := LocalModel.around(context.history, mean, scale)) is None:
        return None
    step, _ = Subproblem(model.quadratics, *fence(context.space, mean, np.diag(scale))).solve()
    return mean + scale * step


def published_model_point(context: Context, mean: Vector, radius: float, is_constrained: bool) -> Vector | None:
    """Section 6.1: the objective alone is modelled, and minimized in a ball, or under constraints in a cube."""
    history, dimension = context.history, len(mean)
    rows = history.nearest(mean, 1.0, 2 * full_size(dimension))
    if len(rows) <= dimension:
        return None
    steps = history.z[rows] - mean
    reach = float(np.linalg.norm(steps, axis=1).max())
    model = fit(steps / reach, history.f[rows, None].clip(-HUGE, HUGE))
    gradient, hessian = model.gradient[0] * (radius / reach), model.hessian[0] * (radius / reach) ** 2
    step = minimize_in_ball(gradient, hessian)
    if is_constrained and (size := float(np.abs(gradient).max() + np.abs(hessian).max())):

        def value_and_slope(s: Vector) -> tuple[float, Vector]:
            return float(s @ (gradient + hessian @ s / 2)) / size, (gradient + hessian @ s) / size

        step = minimize(value_and_slope, step, jac=True, bounds=[(-1, 1)] * dimension).x
    point: Vector = projected(context.space, (mean + radius * step)[None], in_l1=True)[0]
    return point
