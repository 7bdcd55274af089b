import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt.core.models.quadratic import Quadratics
from dfopt.core.models.subproblem import MAX_FULL_DIMENSION, Subproblem, minimize_in_ball


def linear(values, gradients):
    gradients = np.array(gradients, dtype=float)
    count, dimension = gradients.shape
    return Quadratics(np.array(values, dtype=float), gradients, np.zeros((count, dimension, dimension)))


def unfenced(models):
    return Subproblem(models, np.empty((0, models.gradient.shape[1])), np.empty(0))


@given(st.integers(0, 10**6))
def test_no_point_of_the_ball_beats_the_minimizer(seed):
    rng = np.random.default_rng(seed)
    gradient, root = rng.normal(size=3) * 10.0 ** rng.integers(-3, 2), rng.normal(size=(3, 3))
    model = Quadratics(np.zeros(1), gradient[None], (root + root.T)[None])
    step = minimize_in_ball(gradient, root + root.T)
    rivals = rng.normal(size=(500, 3))
    rivals /= np.maximum(np.linalg.norm(rivals, axis=1, keepdims=True), 1)
    assert np.linalg.norm(step) <= 1 + 1e-9
    assert model.at(step)[0] <= model(rivals).min() + 1e-5


def test_a_saddle_with_no_slope_is_left_along_its_negative_curvature():
    assert np.abs(minimize_in_ball(np.zeros(2), np.diag([1.0, -1.0]))) == pytest.approx([0, 1])


@pytest.mark.parametrize("dimension", [2, 2 * MAX_FULL_DIMENSION])
def test_an_active_constraint_holds_and_has_its_multiplier(dimension):
    axes = np.eye(dimension)
    step, multipliers = unfenced(linear([0, -0.6], [-1e6 * (axes[0] + axes[1]), axes[0]])).solve()
    assert step[:2] == pytest.approx([0.6, 0.8], abs=1e-5)
    assert multipliers == pytest.approx([0.25e6], rel=1e-3)


def test_a_constraint_out_of_reach_is_approached_and_the_objective_gets_the_rest():
    step, _ = unfenced(linear([0, 5], [[0, -1], [-1, 0]])).solve()
    assert step == pytest.approx([0.8, 0.6], abs=1e-4)


def test_linear_rows_hold():
    step, _ = Subproblem(linear([0], [[-1, -1]]), np.array([[2.0, 0.0]]), np.zeros(1)).solve()
    assert step == pytest.approx([0, 1], abs=1e-5)
