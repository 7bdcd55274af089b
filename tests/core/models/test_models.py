import numpy as np
import pytest

from dfopt.core.evidence.shapes import yes_or_no
from dfopt.core.models.boundary import separating_plane
from dfopt.core.models.process import Kernel, Process
from dfopt.core.models.quadratic import fit

GRADIENT = np.array([1.0, -2.0, 0.5])
HESSIAN = np.array([[4.0, 1.0, 0.0], [1.0, 3.0, -1.0], [0.0, -1.0, 2.0]])


def quadratic(steps):
    return (7 + steps @ GRADIENT + ((steps @ HESSIAN) * steps).sum(axis=1) / 2)[:, None]


@pytest.mark.parametrize("count", [10, 40], ids=["interpolation", "regression"])
@pytest.mark.parametrize("scale", [1.0, 1e90])
def test_enough_points_recover_a_quadratic(count, scale):
    steps = np.random.default_rng(0).normal(size=(count, 3))
    model = fit(steps, scale * quadratic(steps))
    assert model.gradient[0] / scale == pytest.approx(GRADIENT, abs=1e-4)
    assert model.hessian[0] / scale == pytest.approx(HESSIAN, abs=1e-4)


def test_few_points_give_the_hessian_of_least_norm():
    steps = np.vstack([np.zeros(3), np.eye(3), -np.eye(3)])
    model = fit(steps, quadratic(steps))
    assert model(steps) == pytest.approx(quadratic(steps))
    assert model.hessian[0] == pytest.approx(np.diag(HESSIAN.diagonal()), abs=1e-2)


@pytest.mark.parametrize("count", [6, 30])
def test_points_on_a_line_give_a_model_that_is_right_along_it(count):
    steps = np.linspace(-1, 1, count)[:, None] * np.array([1.0, 2.0, 0.0])
    between = 0.123 * steps[:1]
    assert fit(steps, quadratic(steps))(between) == pytest.approx(quadratic(between), abs=1e-4)


def test_a_process_follows_a_kink_better_than_a_quadratic():
    points, others = np.random.default_rng(0).uniform(-1, 1, (2, 60, 2))
    values, truth = (np.abs(x).sum(axis=1, keepdims=True) for x in (points, others))
    error = np.abs(Process(Kernel(), points, values, 1e-8).mean(others) - truth).mean()
    assert error < np.abs(fit(points, values)(others) - truth).mean() / 2


def test_a_process_finds_noisy_values_likelier_with_noise():
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (60, 2))
    values = points[:, :1] + 0.3 * rng.normal(size=(60, 1))
    assert Process(Kernel(), points, values, 0.1).misfit < Process(Kernel(), points, values, 1e-8).misfit


def test_yes_or_no_constraints_are_told_from_graded_ones():
    columns = np.array([[0, 1, 0], [-1, 1, 1], [1, 1, 1], [-1, 0.5, 2], [0, 0, 0], [1, 2, 1]], dtype=float)
    assert yes_or_no(columns.T).tolist() == [True, True, True, False, False, False]


def test_the_plane_lies_in_the_widest_gap_and_interleaved_points_have_none():
    good, bad = np.array([[0.0, 0.0], [1.0, 1.0], [1.0, -1.0]]), np.array([[3.0, 0.0], [4.0, 2.0]])
    normal, last_good, first_bad = separating_plane(good, bad)
    assert [*normal, last_good, first_bad] == pytest.approx([1, 0, 1, 3], abs=1e-3)
    assert separating_plane(good, np.array([[0.7, 0.0]])) is None
