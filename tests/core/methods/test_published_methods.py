"""Implicit filtering, the evolution strategies and probabilistic descent, through the engine."""

import itertools

import numpy as np
import pytest

import dfopt
from dfopt.core.engine import Engine
from dfopt.core.evidence.history import Record
from dfopt.core.methods.evolution.cma import parent_weights
from dfopt.core.methods.evolution.merit import Merit
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings

METHODS = [
    *({"algorithm": "imfil", "stencil": kind} for kind in ("complete", "pure", "delayed")),
    *({"algorithm": "es", "es_variant": name} for name in ("mean/mean", "max/max", "max/mean")),
    {"algorithm": "es", "searches": ["model"]},
    {"algorithm": "gss", "directions": "random"},
    {"algorithm": "mads", "searches": ["surrogate"], "surrogate_evaluations": 20, "ordering": "simplex-gradient"},
]
each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: " ".join(map(str, method.values())))


def bowl(x):
    return float(np.square(x - [1.3, -0.6, 0.4]) @ [1, 2, 3])


def rosenbrock(x):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def engine_for(x0, width=1, **settings):
    return Engine(PlainProblemSpec.parse({"x0": x0}).problem(), Settings.parse(settings), width)


def trials(function, x0, count, **settings):
    engine, asked = engine_for(x0, **settings), []
    while len(asked) < count and (trial := engine.ask()):
        engine.tell(trial, Outcome((function(trial.x),)))
        asked.append(trial)
    return asked


def steps_of(asked):
    return [(origin, len(list(group))) for origin, group in itertools.groupby(trial.origin for trial in asked)]


@each_method
def test_it_converges_and_stops_beside_a_region_of_crashes(method):
    result = dfopt.minimize(lambda x: np.nan if x[0] > 1.6 else bowl(x), [0, 0, 0], min_frame_size=1e-4, **method)
    assert result.stop_reason == "converged"
    assert result.fun < 1e-4


@each_method
@pytest.mark.parametrize("kind", ["eb", "pb"])
def test_it_finds_its_way_from_an_infeasible_start(method, kind):
    keys = {"outputs": ["obj", kind], "target": 0.49 * 1.05, "max_evaluations": 1500}
    result = dfopt.minimize(lambda x: (bowl(x), [2 - x[0]]), [0, 0, 0], **keys, **method)
    assert result.success
    # A few random directions seldom find the thin cone of descent along a constraint.
    assert result.stop_reason == "target" or "directions" in method


@each_method
def test_it_keeps_workers_busy_when_answers_come_in_any_order(method):
    engine, pending, rng = engine_for([0, 0, 0], width=16, **method), [], np.random.default_rng(0)
    while engine.best is None or engine.best.objective > 1e-3:
        pending += [engine.ask() for _ in range(16 - len(pending))]
        assert all(pending) and engine.trials < 1500
        trial = pending.pop(rng.integers(16))
        engine.tell(trial, Outcome((bowl(trial.x),)))


@each_method
def test_a_resumed_run_is_the_uninterrupted_one(method, tmp_path):
    whole, parts = [], []
    dfopt.minimize(lambda x: whole.append(x.tolist()) or bowl(x), [0, 0, 0], max_evaluations=45, **method)
    for budget in (17, 45):
        keys = {"max_evaluations": budget, "out": tmp_path / "run", **method}
        dfopt.minimize(lambda x: parts.append(x.tolist()) or bowl(x), [0, 0, 0], **keys)
    assert parts == whole


@each_method
def test_it_stops_on_a_plateau(method):
    assert dfopt.minimize(lambda x: 1.0, [0, 0], min_frame_size=1e-3, **method).stop_reason == "converged"


@pytest.mark.parametrize(
    ("settings", "count"),
    [({}, 6), ({"stencil": "pure"}, 2), ({"stencil": "delayed"}, 3), ({"opportunistic": True}, 3)],
)
def test_where_a_stencil_ends(settings, count):
    """Its second point is the first success."""
    assert steps_of(trials(lambda x: -x[1], [0, 0, 0], 8, algorithm="imfil", **settings))[1] == ("stencil", count)


def test_a_delayed_stencil_goes_on_to_a_success_in_its_second_half():
    asked = trials(lambda x: x[1], [0, 0, 0], 8, algorithm="imfil", stencil="delayed")
    assert steps_of(asked)[1:3] == [("stencil", 5), ("line search", 1)]


def test_a_failed_stencil_halves_with_no_line_search():
    asked = trials(lambda x: abs(x[0]), [0], 7, algorithm="imfil")
    assert [trial.x[0] for trial in asked] == [0, 1, -1, 0.5, -0.5, 0.25, -0.25]


def test_quasi_newton_steps_follow_a_curved_valley():
    imfil, cs = (dfopt.minimize(rosenbrock, [-1.2, 1], algorithm=a, max_evaluations=400).fun for a in ("imfil", "cs"))
    assert imfil < 1e-3 * cs


def test_the_trial_mean_is_that_of_the_better_half():
    *offspring, mean = (trial.x for trial in trials(bowl, [0, 0, 0], 10, algorithm="es", population=8)[1:])
    assert mean == pytest.approx(parent_weights(8) @ sorted(offspring, key=bowl)[:4])


@pytest.mark.parametrize(("variant", "means"), [("mean/mean", 10), ("max/mean", 0), ("max/max", 0)])
def test_at_the_minimum_every_generation_fails_and_halves_the_step(variant, means):
    asked = trials(lambda x: x @ x, [0, 0], 1 + 200 + means, algorithm="es", es_variant=variant, population=20)
    assert sum(trial.origin == "mean" for trial in asked) == means
    first, last = (np.std([trial.x for trial in generation]) for generation in (asked[1:21], asked[-21:-1]))
    assert last < 2**-8 * first


@pytest.mark.parametrize(("variant", "evaluates"), [("max/mean", True), ("max/max", False)])
def test_only_max_max_never_waits_for_the_mean(variant, evaluates):
    asked = trials(lambda x: x.sum(), [0, 0], 60, algorithm="es", es_variant=variant)
    assert any(trial.origin == "mean" for trial in asked) == evaluates


def test_the_forcing_term_lets_the_mean_run_far_along_a_ridge():
    result = dfopt.minimize(lambda x: x[1] ** 2 - x[0], [1, 1], algorithm="es", target=-1e8, max_evaluations=1500)
    assert result.stop_reason == "target"


def test_the_population_fills_the_workers():
    engine = engine_for([0, 0], width=40, algorithm="es", schedule="sync")
    engine.tell(engine.ask(), Outcome((1.0,)))
    assert len(list(iter(engine.ask, None))) == 40


def test_the_model_search_speeds_the_evolution_strategy():
    keys = {"algorithm": "es", "max_evaluations": 60}
    assert dfopt.minimize(bowl, [0, 0, 0], searches=["model"], **keys).fun < 1e-12
    assert dfopt.minimize(bowl, [0, 0, 0], **keys).fun > 1e-4


def test_the_merit_function_follows_an_equality_whatever_its_units():
    def solve(scale):
        keys = {"outputs": ["obj", "eq"], "equality_tolerance": 1e-4 * scale, "algorithm": "es", "target": -1.35}
        return dfopt.minimize(lambda x: (x.sum(), [scale * (x @ x - 1)]), [0.6, 0.8], **keys)

    small, large = solve(2.0**-20), solve(2.0**20)
    assert small.stop_reason == "target"
    assert small.x.tolist() == large.x.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_the_merit_function_enters_a_thin_crescent_between_two_constraints(seed):
    def g6(x):
        circles = np.square(x - [[5, 5], [6, 5]]).sum(axis=1)
        return ((x - [10, 20]) ** 3).sum(), [100 - circles[0], circles[1] - 82.81]

    variables = {name: {"lower": lower, "upper": 100, "first_step": 43.5} for name, lower in (("a", 13), ("b", 0))}
    result = dfopt.minimize(g6, variables=variables, algorithm="es", seed=seed, target=-6900, max_evaluations=1500)
    assert result.stop_reason == "target"


def test_restoration_begins_when_feasibility_costs_merit_and_ends_when_it_stalls():
    def record(f, c):
        return Record(0, np.zeros(1), f, np.array([c]), max(c, 0) ** 2, 0)

    merit, pair = Merit(np.array([False])), [record(0, 2), record(5, 1)]
    merit.calibrate([record(-1, -1), record(1, 1)])  # equal spreads, so the penalty is 1
    assert merit.order(pair).tolist() == [0, 1]
    assert not merit.accepts(pair[1], pair[0], 1e-4) and merit.restoring  # it starts from the old mean
    assert merit.accepts(pair[1], pair[0], 1e-4) and merit.restoring
    assert merit.order(pair).tolist() == [1, 0]
    assert not merit.accepts(record(9, 1), pair[1], 1e-4) and merit.restoring
    assert not merit.accepts(record(0, 1), pair[1], 1e-4) and not merit.restoring


def test_random_directions_need_a_sufficient_decrease():
    """A gain of 1e-9 a step is too slight, so the steps shrink around the start."""
    asked = trials(lambda x: 1e-9 * x[0], [0, 0], 11, algorithm="mads", directions="random")
    assert [np.linalg.norm(trial.x) for trial in asked[1:]] == pytest.approx(0.5 ** (np.arange(10) // 2))
