import numpy as np
import pytest

from dfopt.core.methods.evolution.cma import Cma, parent_weights


def evaluations_to_solve(cma, hessian, limit):
    rng = np.random.default_rng(1)
    for spent in range(0, limit, cma.population):
        points = cma.sample(rng, cma.population)
        values = ((points @ hessian) * points).sum(axis=1)
        if values.min() < 1e-9:
            return spent
        cma.update(points[np.argsort(values)])
    return np.inf


def rotated_ellipsoid(dimension):
    rotation = np.linalg.qr(np.random.default_rng(0).standard_normal((dimension, dimension)))[0]
    return rotation * np.logspace(0, 6, dimension) @ rotation.T


def test_the_covariance_becomes_the_inverse_hessian():
    cma, hessian = Cma(np.ones(6), 1.0), rotated_ellipsoid(6)
    assert evaluations_to_solve(cma, hessian, 4000) < 4000
    root = np.linalg.inv(cma.whiten(np.eye(6)))
    assert np.linalg.cond(root @ hessian @ root) < 30


def test_negative_weights_learn_it_sooner():
    hessian = rotated_ellipsoid(10)
    plain, active = (evaluations_to_solve(Cma(np.ones(10), 1.0, active=a), hessian, 8000) for a in (False, True))
    assert active < 0.85 * plain < np.inf


def test_many_variables_get_the_diagonal_form():
    cma = Cma(np.ones(120), 1.0, active=True)
    assert cma.diagonal
    assert evaluations_to_solve(cma, np.diag(np.logspace(0, 3, 120)), 40000) < 40000
    assert cma.deviations[0] > 10 * cma.deviations[-1]


@pytest.mark.parametrize("count", [2, 3, 7, 200])
@pytest.mark.parametrize("diagonal", [False, True])
@pytest.mark.parametrize("dimension", [1, 4])
def test_foreign_points_leave_the_distribution_sound(count, diagonal, dimension):
    cma = Cma(np.zeros(dimension), 1.0, active=True, diagonal=diagonal)
    points = np.zeros((count, dimension))  # all at the mean, but for one very far away
    points[0] = 1e12
    cma.update(points)
    assert 0 < np.linalg.norm(cma.mean) < 4
    assert 0.3 < cma.sigma < 3
    assert 0 < cma.lengths.min() <= cma.lengths.max() < 3
    assert parent_weights(count).sum() == pytest.approx(1)
