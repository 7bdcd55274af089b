from collections import Counter

import numpy as np
import pytest
from scipy.optimize import rosen

import dfopt
from dfopt._options import Options
from dfopt.core.engine import Engine
from dfopt.core.problem.outcome import Outcome


def run(fun, x0, target, budget, width=1, **keys):
    """The rounds that it takes to pass the target, and who proposed the points."""
    options = Options.parse({"x0": list(x0), "max_evaluations": budget, **keys})
    engine, origins = Engine(options.problem(), options, width), Counter()
    for rounds in range(1, budget + 1):
        trials = [engine.ask() for _ in range(width)]
        assert None not in trials
        for trial in trials:
            origins[trial.origin] += 1
            engine.tell(trial, Outcome((float(fun(trial.x)),)))
        if engine.best.objective <= target:
            return rounds, origins
    return None, origins


def two_basins(x):
    return min(np.sum((x + 2) ** 2), np.sum((x - 3) ** 2) - 1)


def test_many_workers_are_all_fed():
    assert run(rosen, [0.0, 0.0], -1, 6, width=100)[1].total() == 600


def test_a_kink():
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    assert dfopt.minimize(lambda x: np.abs(rotation @ (x - 1.3)).max(), np.zeros(4), max_evaluations=400).fun < 1e-4


def test_random_noise():
    rng = np.random.default_rng(0)
    result = dfopt.minimize(lambda x: np.sum((x - 2) ** 2) + 0.05 * rng.normal(), np.zeros(3), max_evaluations=250)
    assert np.sum((result.x - 2) ** 2) < 0.1


def test_a_staircase():
    assert dfopt.minimize(lambda x: np.sum(np.round(x / 3 - 4) ** 2), np.zeros(3), max_evaluations=300).fun == 0


def test_with_budget_left_it_restarts_and_keeps_the_best():
    result = dfopt.minimize(two_basins, [-3, -3], bounds=[(-5, 5)] * 2, max_evaluations=300)
    assert (result.nfev, result.fun) == (300, pytest.approx(-1))


@pytest.mark.parametrize("keys", [{}, {"max_evaluations": 5000, "min_frame_size": 1e-3}])
def test_with_no_budget_or_with_a_precision_it_stops_soon_after_converging(keys):
    result = dfopt.minimize(lambda x: (x.sum(), [x @ x - 3]), np.zeros(3), **keys)
    assert (result.stop_reason, result.fun) == ("converged", pytest.approx(-3, abs=1e-3))
    assert result.nfev < 300


def test_it_crosses_a_gap_in_the_feasible_set_that_only_says_no():
    def fun(x):
        return -x[0] + 0.01 * np.sum(x[1:] ** 2), [float(x[0] > 0 and not (x[0] > 3 and x[1] > 1))]

    result = dfopt.minimize(fun, [-3, 0, 0], bounds=[(-5, 5)] * 3, outputs=["obj", "eb"], max_evaluations=400)
    assert result.fun < -4.5


def test_it_finds_a_feasible_point_that_no_constraint_points_to():
    def fun(x):
        return x.sum(), [float(np.abs(x - 3).max() > 1.5)]

    assert dfopt.minimize(fun, [-3, -3], bounds=[(-5, 5)] * 2, outputs=["obj", "eb"], max_evaluations=100).success


def test_each_choice_gets_its_own_optimum():
    shapes = {"steel": (2, 3), "brass": (1, 1), "glass": (0, -3)}

    def fun(x):
        floor, center = shapes[x[0]]
        return floor + (x[1] - center) ** 2

    variables = {"material": {"choices": list(shapes)}, "size": {"start": 3, "lower": -5, "upper": 5}}
    result = dfopt.minimize(fun, variables=variables, max_evaluations=150)
    assert (result.x[0], result.fun) == ("glass", pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize(
    ("searches", "origins"),
    [([], {"poll"}), (["es"], {"poll", "es"}), (["nelder-mead"], {"poll", "nelder-mead"})],
)
def test_searches_choose_the_methods(searches, origins):
    assert set(run(rosen, [0.0] * 3, -1, 80, searches=searches)[1]) == {"start", "stencil", *origins}


def test_negligible_gains_do_not_keep_a_run_without_a_budget_going():
    calls = []

    def fun(x):  # each evaluation seems a hair better than the last
        calls.append(x)
        return 1 + np.abs(x).max() * (len(calls) < 3) - 1e-14 * len(calls)

    result = dfopt.minimize(fun, [1.0, 1.0], bounds=[(-5, 5)] * 2, callback=lambda so_far: so_far.nfev > 3000)
    assert result.stop_reason == "converged"
