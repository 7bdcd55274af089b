"""Degenerate problems end with a true stop reason, never a spin, a warning or a traceback."""

import itertools
import json
import math

import numpy as np
import pytest

from dfopt import minimize
from dfopt.core.settings import Settings

ALGORITHMS = Settings.model_json_schema()["properties"]["algorithm"]["enum"]
SPIN = 10_000  # evaluations; a run with no budget must end by itself long before

pytestmark = [pytest.mark.parametrize("algorithm", ALGORITHMS), pytest.mark.filterwarnings("error")]


class Spinning(BaseException):
    pass


@pytest.fixture
def solve(algorithm):
    def run(function, x0=None, **options):
        calls = []

        def counted(x):
            calls.append(tuple(x))
            if len(calls) > SPIN:
                raise Spinning
            with np.errstate(all="ignore"):
                return function(x)

        result = minimize(counted, x0, algorithm=algorithm, **options)
        assert np.isfinite(calls).all() and len(set(calls)) == len(calls) == result.nfev
        return result

    return run


def test_one_variable(solve):
    result = solve(lambda x: (x[0] - 1.3) ** 2, [0.0], bounds=[(-5, 5)], min_frame_size=1e-4)
    assert result.stop_reason == "converged" and result.x[0] == pytest.approx(1.3, abs=1e-2)


def test_all_variables_fixed(solve):
    result = solve(sum, bounds=[(1, 1), (2, 2)], max_evaluations=50)
    assert (result.stop_reason, result.nfev, result.fun) == ("all_fixed", 1, 3)


def test_an_integer_space_smaller_than_the_budget(solve):
    variables = {"a": {"type": "integer", "lower": 0, "upper": 2}, "b": {"type": "binary"}}
    result = solve(lambda x: x[1] - x[0], variables=variables, max_evaluations=500)
    assert result.stop_reason == "converged" and result.nfev <= 6 and result.fun == -2


def test_a_flat_problem(solve):
    result = solve(lambda x: 4.0, [1.0, 2.0], min_frame_size=1e-4)
    assert (result.stop_reason, result.x.tolist()) == ("converged", [1, 2])


def test_an_unbounded_problem(solve):
    assert solve(lambda x: -x[0] + x[1] ** 2, [1.0, 1.0]).stop_reason == "unbounded"


def test_a_distant_minimum_is_not_taken_for_none(solve):
    result = solve(lambda x: abs(x[0] - 30), [1.0], min_frame_size=1e-2)
    assert result.stop_reason == "converged" and result.fun < 0.1


def test_an_always_infeasible_problem(solve):
    result = solve(lambda x: (x[0], [1 + (x[0] - 1) ** 2]), [0.0], bounds=[(-2, 2)], min_frame_size=1e-4)
    assert (result.stop_reason, result.success) == ("converged", False)
    assert 1 <= result.violation < 4


def test_a_function_that_always_fails(solve):
    result = solve(lambda x: math.nan, [0.0])
    assert (result.stop_reason, result.success, result.nfailed) == ("all_failed", False, result.nfev)


@pytest.mark.parametrize("scale", [1e300, 1e-300])
def test_extreme_objectives_and_constraints(solve, scale, tmp_path):
    def scaled(x):
        return scale * ((x[0] - 1) ** 2 + (x[1] - 1) ** 2), [scale * (x[0] + x[1] - 3)]

    result = solve(scaled, [-1.0, -2.0], bounds=[(-3, 3)] * 2, max_evaluations=60, out=tmp_path)
    assert result.success and result.fun <= 13 * scale
    json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)


def test_values_that_leap_between_the_extremes(solve):
    values = itertools.cycle([1.0, 1.7e308, -1e-300, 1e300, -1.7e308, 5e-324, -1e300])
    result = solve(lambda x: (next(values), [next(values), -math.inf]), [0.0, 0.0], max_evaluations=60)
    assert result.stop_reason in ("max_evaluations", "converged") and result.success


@pytest.mark.parametrize(
    ("x0", "bounds"),
    [(1e300, (None, None)), (1e-300, (0, 1e-299)), (0.0, (-1.7e308, 1.7e308)), (1.0, (1.0, 1.0 + 4.5e-16))],
)
def test_extreme_coordinates(solve, x0, bounds):
    result = solve(lambda x: -float(x[0]) / 2 - float(x[1]) / 2, [x0] * 2, bounds=[bounds] * 2, max_evaluations=60)
    assert result.stop_reason in ("max_evaluations", "converged", "unbounded") and result.fun <= -x0
