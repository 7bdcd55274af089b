import math
import zlib

import numpy as np
import pytest
from scipy.optimize import rosen

import dfopt
from dfopt.core.methods.trust_region.ellipsoid import Ellipsoid
from dfopt.core.methods.trust_region.taylor import Design

ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]


def valley(x):
    return float(np.sum((np.logspace(0, 1, 4) * (ROTATION @ x)) ** 2))


def descend(fun, x0=None, **options):
    return dfopt.minimize(fun, x0, algorithm="trust-region", **options)


def design(steps):
    return Design(steps, np.square(steps).sum(axis=1), 0.0, np.eye(steps.shape[1]))


def test_a_right_hessian_is_kept_and_gives_the_gradient_from_n_points():
    hessian, gradient, steps = np.array([[3.0, 1.0], [1.0, 2.0]]), np.array([1.0, -1.0]), np.eye(2)
    changes = steps @ gradient + hessian.diagonal() / 2
    model = design(steps).fit(np.zeros(1), changes[:, None], hessian[None]).quadratics
    assert model.gradient[0] == pytest.approx(gradient, abs=1e-6)
    assert model.hessian[0] == pytest.approx(hessian, abs=1e-6)


def test_the_least_sure_direction_is_the_one_with_no_points():
    strengths, directions = design(np.array([[1.0, 1.0], [-0.5, -0.5]])).weak_directions()
    assert strengths[0] < 1e-6 < 1 < strengths[1]
    assert directions[0] @ [1, 1] == pytest.approx(0, abs=1e-6)


def test_the_ellipsoid_makes_a_function_round_and_keeps_its_volume():
    ellipsoid, hessian = Ellipsoid(1.0, np.zeros(2, dtype=bool)), np.diag([1.0, 1e6])
    for _ in range(60):
        change = ellipsoid.follow_curvature(np.zeros(2), hessian)
        hessian = change.T @ hessian @ change
    assert np.linalg.cond(hessian) < 1.01
    assert abs(np.linalg.det(ellipsoid.axes)) == pytest.approx(1)


def test_rosenbrock_converges_by_itself():
    result = descend(rosen, [-1.2, 1])
    assert (result.stop_reason, result.fun < 1e-15, result.nfev < 200) == ("converged", True, True)


def test_units_that_differ_by_a_million():
    units = np.logspace(-3, 3, 4)
    assert descend(lambda x: valley(x / units - 1.3), units / 2, max_evaluations=120).fun < 1e-10


def test_outputs_of_six_digits():
    result = descend(lambda x: float(f"{100 + valley(x - 1.3):.6g}"), np.zeros(4), max_evaluations=120)
    assert valley(result.x - 1.3) < 5e-3


def test_a_curved_constraint_is_met_from_outside_and_exactly():
    result = descend(lambda x: (x.sum(), [x @ x - 4]), np.full(4, 3.0), max_evaluations=70)
    assert result.constraints[0] <= 0
    assert result.fun == pytest.approx(-4, abs=1e-6)


def test_equalities():
    def fun(x):
        return x.sum(), [x @ x - 4, x[0] - x[1] - 1]

    result = descend(fun, np.zeros(4), outputs=["obj", "eq", "eq"], max_evaluations=80)
    assert result.success
    assert result.fun == pytest.approx(-math.sqrt(14), abs=1e-3)


def test_integers_among_the_reals():
    optimum = np.array([2, -4, 0.3, 1.7])
    kinds = dict(zip("abcd", ["integer", "integer", "real", "real"], strict=True))
    variables = {name: {"start": 5, "lower": -10, "upper": 10, "type": kind} for name, kind in kinds.items()}
    assert descend(lambda x: valley(x - optimum), variables=variables, max_evaluations=150).x == pytest.approx(optimum)


@pytest.mark.parametrize("kind", ["crash", "sentinel", "yes-or-no"])
def test_it_slides_along_a_boundary_that_has_no_slope(kind):
    def fun(x):
        f, is_beyond = float(np.sum((x - [1, 2]) ** 2)), x.sum() > 1
        if kind == "yes-or-no":
            return f, [float(is_beyond)]
        return {"crash": math.nan, "sentinel": 1e20}[kind] if is_beyond else f

    assert descend(fun, [-1, -3], bounds=[(-5, 5)] * 2, max_evaluations=200).fun == pytest.approx(2, abs=1e-2)


def test_crashes_at_random_are_not_taken_for_a_boundary():
    def fun(x):
        return math.nan if zlib.crc32(x.tobytes()) % 6 == 0 else rosen(x)

    result = descend(fun, [-1.2, 1], max_evaluations=300)
    assert result.nfailed > 10
    assert result.fun < 1e-8


def test_fifty_variables_against_their_bounds():
    optimum = 1.2 * np.cos(np.arange(50))
    result = descend(lambda x: np.sum((x - optimum) ** 2), np.zeros(50), bounds=[(-1, 1)] * 50, max_evaluations=220)
    assert result.x == pytest.approx(optimum.clip(-1, 1), abs=1e-3)
