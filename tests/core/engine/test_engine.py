import math
from typing import get_args

import numpy as np
import pytest

import dfopt
from dfopt.core.engine import Engine
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings
from dfopt.core.settings.method import AlgorithmName


def test_every_start_is_evaluated_first_and_exactly():
    starts, seen = [[0.1, 1 / 3], [2 / 3, 1e-17], [5.0, -7.0]], []
    dfopt.minimize(lambda x: seen.append(x.tolist()) or float(x @ x), starts, max_evaluations=5)
    assert seen[:3] == starts


@pytest.mark.parametrize("algorithm", ["auto", "mads"])
def test_a_failed_start_is_followed_by_samples_until_one_works(algorithm):
    def fun(x):
        return (x[0] - 8) ** 2 + x[1] ** 2 if x[0] > 6 else math.nan

    result = dfopt.minimize(fun, [0, 1], bounds=[(-10, 10)] * 2, algorithm=algorithm, max_evaluations=250)
    assert result.nfailed > 0
    assert result.fun < 1e-3


@pytest.mark.parametrize("algorithm", ["auto", "mads"])
def test_both_barriers_in_one_problem_from_an_infeasible_start(algorithm):
    def fun(x):
        return x[0] + x[1], [x @ x - 2, -0.5 - x[0]]

    result = dfopt.minimize(fun, [-4, 4], outputs=["obj", "pb", "eb"], algorithm=algorithm, max_evaluations=500)
    assert result.success
    assert result.fun == pytest.approx(-0.5 - math.sqrt(1.75), abs=2e-2)


def test_a_violation_too_small_to_square_is_still_a_violation():
    result = dfopt.minimize(lambda x: (x[0], [1e-200]), [0.0], max_evaluations=5)
    assert not result.success


def test_the_same_seed_gives_the_same_points_and_another_does_not():
    def points(seed):
        seen = []
        dfopt.minimize(lambda x: seen.append(x) or float(np.abs(x).max()), [1, 2], max_evaluations=150, seed=seed)
        return np.array(seen).tolist()

    assert points(1) == points(1) != points(2)


@pytest.mark.parametrize("width", [1, 4])
@pytest.mark.parametrize(
    "keys",
    [*({"algorithm": name} for name in get_args(AlgorithmName)), {"stochastic": True}, {"outputs": ["obj", "obj"]}],
    ids=str,
)
def test_a_point_that_was_run_in_place_of_another_answers_it(keys, width):
    outputs = keys.get("outputs", ["obj"])
    problem = PlainProblemSpec.parse({"variables": {"a": {"start": 3}, "b": {"start": 2}}, "outputs": outputs})
    settings = {key: value for key, value in keys.items() if key != "outputs"} | {"max_evaluations": 60}
    engine, asked = Engine(problem.problem(), Settings.parse(settings), width), []
    while len(asked) < 60 and (trials := [trial for _ in range(width) if (trial := engine.ask())]):
        for trial in trials:
            x = trial.x.round(1)
            engine.tell(trial, Outcome((float(x @ x), abs(x[0] - 1))[: len(outputs)]), x)
            asked += [tuple(trial.x)] * (trial.origin not in ("repeat", "confirmation")) or [len(asked)]
    assert len(asked) >= 60 or engine.stop_reason == "converged"
    assert len(set(asked)) == len(asked)
    assert engine.best.x.tolist() == engine.best.x.round(1).tolist() and engine.best.objective < 13


def test_an_expected_point_is_not_proposed():
    problem = PlainProblemSpec.parse({"variables": {"a": {"start": 3}}}).problem()
    engine = Engine(problem, Settings.parse({}))
    start = engine.expect(np.array([3.0]))
    assert engine.ask().x[0] != 3
    engine.tell(start, Outcome((1.0,)))
    assert engine.best.x[0] == 3
