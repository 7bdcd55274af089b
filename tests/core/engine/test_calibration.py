"""Problems as people state them: each is the same bowl, and should take about as long as the clean one."""

import numpy as np
import pytest

import dfopt


def bowl(x):
    return float((x[0] - 1) ** 2 + (x[1] - 2) ** 2)


@pytest.mark.parametrize("algorithm", ["auto", "trust-region"])
@pytest.mark.parametrize(
    ("start", "bound"),
    [([5, 5], 1e6), ([5, 5], 1e20), ([0, 0], 1e20), ([1e-12, 2], None), ([1e-300, 1e-8], None), ([1e5, 3], None)],
)
def test_careless_starts_and_bounds(algorithm, start, bound):
    bounds = bound and [(-bound, bound)] * 2
    assert dfopt.minimize(bowl, start, bounds=bounds, algorithm=algorithm, max_evaluations=60).fun < 1e-8


def test_a_step_grows_until_six_digits_show_it():
    result = dfopt.minimize(lambda x: float(f"{10 + bowl(x):.6g}"), [1e-6, 2], max_evaluations=60)
    assert result.fun == pytest.approx(10, abs=1e-3)


def test_a_variable_that_really_is_small_keeps_its_scale():
    assert dfopt.minimize(lambda x: bowl([1e9 * x[0], x[1]]), [3e-9, 5], max_evaluations=40).fun < 1e-8


def test_a_first_step_that_the_user_gave_is_kept():
    points = []
    variables = {"a": {"start": 0, "first_step": 1e-7}, "b": {"start": 0}}
    dfopt.minimize(lambda x: points.append(x[0]) or bowl(x), variables=variables, max_evaluations=6)
    assert 0 < np.abs(points).max() < 1e-5


@pytest.mark.parametrize(
    ("algorithm", "penalty"), [("auto", 1e20), ("auto", 500.0), ("auto", 737.25), ("trust-region", 1e6), ("mads", 1e20)]
)
def test_a_start_among_penalties_is_left(algorithm, penalty):
    def fun(x):
        return penalty if x.max() > 0 else float(np.sum((x + 0.8) ** 2))

    result = dfopt.minimize(fun, [0.5] * 3, bounds=[(-1, 1)] * 3, algorithm=algorithm, max_evaluations=400, target=1e-4)
    assert result.stop_reason == "target"


def test_a_penalty_beside_the_way_does_not_bend_the_models():
    def fun(x):
        return 1e4 if x[0] + x[1] > 3.2 else bowl(x)

    assert dfopt.minimize(fun, [-3, 1], bounds=[(-5, 5)] * 2, max_evaluations=40).fun < 1e-8


@pytest.mark.parametrize("value", [1e20, 3.0])
def test_a_function_that_is_flat_everywhere_ends(value):
    result = dfopt.minimize(lambda x: value, [0, 0], bounds=[(-1, 1)] * 2)
    assert (result.fun, result.nfev < 600) == (value, True)


@pytest.mark.parametrize("algorithm", ["auto", "trust-region"])
def test_it_does_not_converge_before_each_variable_has_changed_an_output(algorithm):
    def fun(x):
        return (x[0] - 1) ** 2 + min(1, (x[1] / 100 - 1) ** 2 * 25)

    variables = {"a": {"start": 0}, "b": {"start": 0, "first_step": 1e-4}}
    result = dfopt.minimize(fun, variables=variables, algorithm=algorithm)
    assert (result.stop_reason, result.fun) == ("converged", pytest.approx(0, abs=1e-8))


def test_each_choice_is_tried_at_once():
    tried = []
    variables = {"shape": {"choices": ["straight", "tapered", "round"]}, "size": {"start": 1}}
    dfopt.minimize(lambda x: tried.append(x[0]) or x[1] ** 2, variables=variables, max_evaluations=3)
    assert sorted(tried) == ["round", "straight", "tapered"]


def test_many_choices_do_not_use_up_the_budget_but_are_all_tried_before_converging():
    tried = []
    variables = {"part": {"choices": [f"p{i}" for i in range(60)]}, "size": {"start": 1}}
    result = dfopt.minimize(lambda x: tried.append(x[0]) or x[1] ** 2, variables=variables)
    assert (len(set(tried[:12])), len(set(tried)), result.stop_reason) == (9, 60, "converged")
