"""Standard errors from slopes that are measured on purpose."""

import numpy as np
import pytest

import dfopt

TIMES = np.linspace(0.1, 4, 40)
MEASURED = 3 * np.exp(-0.7 * TIMES) + 0.02 * np.sin(np.arange(40.0) ** 2)


def model(x):
    return x[0] * np.exp(-x[1] * TIMES)


def textbook(result):
    jacobian = np.column_stack([np.exp(-result.x[1] * TIMES), -TIMES * model(result.x)])
    covariance = np.linalg.inv(jacobian.T @ jacobian) * result.fun / 38
    deviations = np.sqrt(covariance.diagonal())
    return deviations, covariance[0, 1] / deviations.prod()


@pytest.mark.parametrize(
    "roughened",
    [lambda y: y, lambda y: y * (1 + 0.003 * np.sin(1e5 * y)), lambda y: y.round(2)],
    ids=["exact", "ripple", "rounded"],
)
def test_roughness_does_not_shrink_the_errors(roughened):
    result = dfopt.least_squares(lambda x: roughened(model(x)) - MEASURED, [2, 1], max_evaluations=100)
    deviations, correlation = textbook(result)
    assert "slope check" in result.history["origin"]
    assert (result.standard_errors > 0.8 * deviations).all() and (result.standard_errors < 2 * deviations).all()
    assert result.correlations[0, 1] == pytest.approx(correlation, abs=0.25)


def test_slopes_are_measured_on_the_side_that_works():
    def residuals(x):
        return model(x) - MEASURED if x[0] < 3.02 else np.full(40, np.nan)

    result = dfopt.least_squares(residuals, [2, 1], bounds=[(0, 5), (0.69, 2)], max_evaluations=100)
    assert result.standard_errors == pytest.approx(textbook(result)[0], rel=0.05)


def test_a_larger_budget_goes_on_with_the_same_points(tmp_path):
    def points(budget, out=None):
        return dfopt.least_squares(lambda x: model(x) - MEASURED, [2, 1], max_evaluations=budget, out=out).history["x1"]

    for budget in (15, 20, 25):
        points(budget, tmp_path)
    assert points(40, tmp_path) == points(40)
