"""Ordered values, integers and choices."""

import itertools

import numpy as np
import pytest

import dfopt

SIZES = [0.5, 1, 1.1, 2.2, 4.7, 33]


@pytest.mark.parametrize("algorithm", ["auto", "mads", "gps", "es", "trust-region", "nelder-mead", "imfil"])
@pytest.mark.parametrize("scale", ["linear", "log"])
def test_only_listed_values_are_evaluated(algorithm, scale):
    seen = []

    def function(x):
        seen.append(x[0])
        return np.log(x[0] / 2) ** 2 + (x[1] - 1) ** 2

    variables = {"size": {"values": SIZES[::-1], "scale": scale}, "free": {"start": 0}}
    result = dfopt.minimize(function, variables=variables, algorithm=algorithm, max_evaluations=40)
    assert set(seen) <= set(SIZES) and (result.x[0] == 2.2 or algorithm not in ("auto", "mads", "gps"))


def test_values_under_a_linear_constraint():
    variables = {"a": {"values": SIZES}, "b": {"lower": 0, "upper": 9}}
    rows = {"A": [[1, 1]], "upper": [5]}
    result = dfopt.minimize(
        lambda x: -2 * x[0] - x[1], variables=variables, linear_constraints=rows, max_evaluations=40
    )
    assert result.x == pytest.approx([4.7, 0.3], abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"start": 2}, "nearest allowed is 2.2"), ({"step": 1}, "Remove this key"), ({"values": [1, 1]}, "only once")],
)
def test_values_that_make_no_sense(keys, message):
    with pytest.raises(ValueError, match=message):
        dfopt.minimize(sum, variables={"a": {"values": SIZES} | keys})


@pytest.mark.parametrize("budget", [None, 1000])
def test_a_small_space_is_exhausted_before_it_converges(budget):
    points = list(itertools.product(range(5), "abc", [1, 2.5, 4]))
    needle = dict.fromkeys(points, 1.0) | {points[0]: 0.5, points[-2]: 0.0}
    variables = {
        "n": {"type": "integer", "lower": 0, "upper": 4},
        "c": {"choices": list("abc")},
        "v": {"values": [1, 2.5, 4]},
    }
    result = dfopt.minimize(lambda x: needle[tuple(x)], variables=variables, max_evaluations=budget)
    assert (result.fun, result.nfev, result.stop_reason) == (0, len(points), "converged")


def test_a_choice_that_only_loosens_a_constraint_is_taken_up():
    variables = {"x": {"start": 1, "lower": 0, "upper": 9}, "c": {"choices": ["heavy", "light"]}}
    result = dfopt.minimize(
        lambda x: (-x[0], [x[0] * (1 if x[1] == "heavy" else 0.6) - 3]), variables=variables, max_evaluations=20
    )
    assert result.x[1] == "light" and result.fun < -4.9
