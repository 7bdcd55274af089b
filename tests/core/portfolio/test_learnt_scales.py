"""The default on outputs and variables that are simple only on a log scale, on many workers and many variables."""

import numpy as np
import pytest

import dfopt
from dfopt.core.engine import Engine
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings


def engine_after(fun, evaluations, width=1, **keys):
    engine = Engine(PlainProblemSpec.parse(keys).problem(), Settings(max_evaluations=10_000), width)
    rounds = []
    for _ in range(evaluations // width):
        rounds.append([engine.ask() for _ in range(width)])
        for trial in rounds[-1]:
            engine.tell(trial, Outcome(tuple(np.ravel(fun(trial.x)))))
    return engine, rounds


def test_an_objective_that_spans_decades():
    result = dfopt.minimize(
        lambda x: np.exp(3 * np.sum((x - 1) ** 2)), [4.0] * 3, bounds=[(-5, 5)] * 3, max_evaluations=150
    )
    assert result.x == pytest.approx([1] * 3, abs=0.01)


def test_least_mass_under_a_stress_limit_does_not_run_to_the_bounds():
    loads = np.array([1.0, 4.0, 9.0])

    def beam(x):
        return x.sum(), [(loads / x**2).max() - 1]

    result = dfopt.minimize(beam, [10.0] * 3, bounds=[(0.05, 20)] * 3, max_evaluations=120)
    assert result.success and result.fun < 6.6  # the least is 6


@pytest.mark.parametrize(
    ("fun", "keys", "is_logarithmic"),
    [
        (lambda x: np.sum(np.log(x / 3) ** 2), {}, True),
        (lambda x: np.sum((x - 3) ** 2), {}, False),
        (lambda x: np.sum(np.log(x / 3) ** 2), {"scale": "linear"}, False),
    ],
)
def test_the_history_chooses_the_scale_of_positive_variables_unless_the_user_has(fun, keys, is_logarithmic):
    variables = {name: {"start": 40, "lower": 0.5, "upper": 100} | keys for name in "ab"}
    space = engine_after(fun, 30, variables=variables)[0].context.space
    ends = space.encode(np.array([4.0, 4.0])), space.encode(np.array([20.0, 20.0])), space.encode(np.full(2, 100.0))
    assert np.allclose(ends[1] - ends[0], ends[2] - ends[1]) == is_logarithmic


def test_a_batch_of_the_global_model_keeps_its_points_apart():
    _, rounds = engine_after(lambda x: np.sum(np.sin(3 * x) + x**2 / 9), 128, 32, x0=[1, 1, 1], lower=-5, upper=5)
    points = np.array([trial.x for trial in rounds[-1] if trial.origin == "global model"])
    gaps = np.abs(points[:, None] - points).max(axis=2)[np.triu_indices(len(points), 1)]
    assert len(points) > 4 and gaps.min() > 0.05


@pytest.mark.parametrize("count", [150, 600])
def test_with_many_variables_the_first_gradient_is_paid_for_once(count):
    result = dfopt.minimize(lambda x: np.sum((x - 1) ** 2), np.zeros(count) + 3, max_evaluations=count + 20)
    assert result.fun < 0.01 * 4 * count
