import math

import numpy as np
import pytest

from dfopt.core.evidence import Goal, Observation, observations
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec


def goal_of(outputs, is_stochastic=False, **keys):
    spec = {"variables": {"x": {"lower": 0, "upper": 10}}, "outputs": outputs} | keys
    return Goal(PlainProblemSpec.parse(spec).problem(), is_stochastic)


def seen(x, *values, curves=None):
    return Observation(np.array([x], dtype=float), Outcome(values, None if values else "crash", curves=curves))


def test_feasibility_comes_before_the_objective_and_bounds_before_both():
    goal = goal_of(["obj", "pb", "eb"])
    rows = [seen(1), seen(2, 0, 0, 1), seen(3, 1, 5, 0), seen(4, 9, 0, 0), seen(11, 0, 0, 0), seen(5, 8, 1, 0)]
    assert [goal.add(row) for row in rows] == [False, True, True, True, False, False]
    assert (goal.best.observation, goal.best.row, goal.best.objective, goal.best.feasible) == (rows[3], 3, 9, True)


@pytest.mark.parametrize("outputs", [["obj", "extra"], ["obj", "obj"]])
def test_of_equal_designs_the_least_order_wins(outputs):
    goal = goal_of(outputs)
    for x, order in ((1, 5), (2, 3), (3, 4)):
        goal.add(seen(x, 1, 1), order=order)
    assert [each.x[0] for each in goal.answer] == [2]


def test_a_front_is_sorted_and_its_best_is_the_balanced_design():
    goal = goal_of(["obj", "obj"])
    for x, values in enumerate([(9, 0), (0, 9), (5, 5), (4, 4)]):
        goal.add(seen(x, *values))
    assert ([each.values for each in goal.answer], goal.best.values) == ([(0, 9), (4, 4), (9, 0)], (4, 4))


def test_a_later_failure_takes_the_answer_from_its_neighbour():
    goal = goal_of(["obj"], keep_away={"distance": 1})
    assert [goal.add(row) for row in (seen(1, 5), seen(4, 3), seen(2, 4), seen(4.5))] == [True, True, False, True]
    assert [each.x[0] for each in goal.milestones] == [1, 2]


def test_a_belief_outranks_a_lucky_draw():
    goal = goal_of(["obj"], True)
    for row in (seen(1, 5), seen(2, 4), seen(1, 0)):
        goal.add(row)
    assert goal.best.objective == 4 and math.isnan(goal.best.standard_error)
    goal.believe({"x": [1.0], "values": [2.5], "standard_error": 0.5})
    assert not goal.add(seen(3, -7))
    assert (goal.best.x[0], goal.best.objective, goal.best.standard_error) == (1, 2.5, 0.5)


def test_old_residuals_are_forgotten_but_for_the_best(monkeypatch):
    monkeypatch.setattr(observations, "MAX_RESIDUAL_VALUES", 10)
    monkeypatch.setattr(observations, "RECENT", 3)
    goal = goal_of(["obj"])
    for x in range(10):
        goal.add(seen(x, 2 * x**2, curves=np.full(2, float(x))))
    kept = [design.first.x[0] for design in goal.evidence.designs if design.draws[0].curves is not None]
    assert kept == [0, 1, 7, 8, 9] and goal.residuals.tolist() == [0, 0]
