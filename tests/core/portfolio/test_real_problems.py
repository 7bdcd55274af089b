"""The default on what real simulators print, and after an interruption."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import rosen

import dfopt
from dfopt._options import Options
from dfopt.core.engine import Engine
from dfopt.core.methods.protocol import Script
from dfopt.core.methods.quasi_newton import QuasiNewton
from dfopt.core.problem.outcome import Outcome

COSTS = np.array([1.0, 2.0, 3.0, 4.0])


def started(fun, x0, **keys):
    options = Options.parse({"x0": x0, "max_evaluations": 1000, **keys})
    engine = Engine(options.problem(), options)
    engine.absorb(np.array(x0, float), Outcome(tuple(np.ravel(fun(np.array(x0, float))))))
    return engine


@np.errstate(all="ignore")  # as the engine runs its methods
def drive(engine, method, fun, budget):
    history = engine.context.history
    while len(history) < budget and (proposal := method.propose()):
        engine.absorb(proposal.x, Outcome(tuple(np.ravel(fun(proposal.x)))))
        method.observe(history.find(proposal.key))


def origins_of(engine, fun, budget):
    origins = Counter()
    for _ in range(budget):
        trial = engine.ask()
        origins[trial.origin] += 1
        engine.tell(trial, Outcome(tuple(np.ravel(fun(trial.x)))))
    return origins


def kinked(x):
    return np.abs(np.diff(x)).sum() * 3 + abs(x.sum() - 4.4)


def plant(x):
    """Cost, and a shortfall of output that is 0 wherever it is met."""
    return [float(COSTS @ x), max(0.0, 24 - float(np.prod(x)))]


def test_quasi_newton_steps_follow_a_kink():
    engine = started(kinked, [3, -1, 2, 0.5])
    drive(engine, Script(engine.context, QuasiNewton(engine.context, engine.context.best).steps()), kinked, 400)
    assert engine.best.objective < 1e-3


def test_quasi_newton_steps_give_up_at_once_in_noise():
    rng = np.random.default_rng(0)
    engine = started(rosen, [0, 0, 0])
    method = QuasiNewton(engine.context, engine.context.best)
    drive(engine, Script(engine.context, method.steps()), lambda x: rosen(x) + rng.normal(), 400)
    assert (method.is_noisy, len(engine.context.history)) == (True, 7)


@pytest.mark.parametrize("is_guarded", [False, True])
def test_a_clipped_constraint_that_may_hide_the_objective(is_guarded):
    def fun(x):
        cost, shortfall = plant(x)
        return 1e20 if is_guarded and shortfall else cost, [shortfall]

    result = dfopt.minimize(fun, [8] * 4, bounds=[(0.5, 10)] * 4, max_evaluations=100)
    assert result.success and result.fun < 40  # the start has 80, and the least is 19.6


def test_a_kink_is_handed_to_quasi_newton_steps():
    assert "quasi-newton" in origins_of(started(kinked, [3, -1, 2, 0.5]), kinked, 250)


def test_a_warm_start_rehearses_the_region_and_needs_no_new_stencil():
    first, second = started(rosen, [-1.2] * 3), started(rosen, [-1.2] * 3, seed=7)
    for _ in range(50):
        trial = first.ask()
        first.tell(trial, outcome := Outcome((rosen(trial.x),)))
        second.absorb(trial.x, outcome)
    trial = second.ask()
    assert trial.origin == "trust region" and np.abs(trial.x - second.best.x).max() < 1


@pytest.mark.parametrize("start", [30, 1000])
def test_a_constraint_that_blows_up_at_a_bound(start):
    def fun(x):
        return x[0] / 2000 + (x[1] - 1) ** 2 + (x[2] - x[1] ** 2) ** 2, [(10 / x[0]) ** 3 - 1]

    result = dfopt.minimize(fun, [start, 3, 3], bounds=[(1, 9000), (-5, 5), (-5, 5)], max_evaluations=80)
    assert result.fun == pytest.approx(10 / 2000, rel=0.2)
