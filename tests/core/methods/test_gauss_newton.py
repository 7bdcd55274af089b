"""Fits with too many parameters for the trust region."""

import numpy as np
import pytest

import dfopt

COUNT = 151
SLOPES = np.random.default_rng(0).standard_normal((2 * COUNT, COUNT)) * np.geomspace(1, 0.05, COUNT)


def test_an_ill_conditioned_linear_fit_needs_no_second_jacobian():
    result = dfopt.least_squares(lambda x: SLOPES @ (x - 2), np.ones(COUNT), max_evaluations=2 * COUNT, target=1e-14)
    assert result.x == pytest.approx(2)
    assert "gauss-newton" in result.history["origin"]


def test_rounded_outputs_get_a_long_difference():
    def residuals(x):
        return (x**3).round(4) - 2

    result = dfopt.least_squares(residuals, np.ones(COUNT), max_evaluations=3 * COUNT)
    assert result.x == pytest.approx(2 ** (1 / 3), abs=1e-3)
    assert "trust region" not in result.history["origin"]


def test_a_curved_fit_ends_on_its_bounds_though_some_points_fail():
    calls = iter(range(10**6))

    def residuals(x):
        if next(calls) % 37 == 36:
            raise ArithmeticError
        return x**3 - np.resize([8, 0.5], COUNT)

    result = dfopt.least_squares(residuals, np.ones(COUNT), bounds=(-1, 1.5), max_evaluations=4 * COUNT)
    assert result.x == pytest.approx(np.resize([1.5, 0.5 ** (1 / 3)], COUNT), abs=1e-3)
