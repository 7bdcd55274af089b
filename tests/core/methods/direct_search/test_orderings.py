import numpy as np
import pytest

from dfopt.core.engine import Engine
from dfopt.core.methods.direct_search.barrier import Barrier
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.meshes import MESHES
from dfopt.core.methods.direct_search.orderings import ORDERINGS
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings

COMPASS = {"E": (1, 0), "N": (0, 1), "W": (-1, 0), "S": (0, -1)}


def order(name, function=lambda x: (0.0,), known=(), last_success=None, surrogate=None, outputs=("obj",), seed=0):
    """The order of the four compass points around the origin."""
    problem = PlainProblemSpec.parse({"x0": [0, 0], "outputs": list(outputs)}).problem()
    engine = Engine(problem, Settings.parse({"algorithm": "cs", "seed": seed}), surrogate=surrogate)
    for x in np.array([(0, 0), *known], dtype=float):
        engine.absorb(x, Outcome(function(x)))
    context, last = engine.context, last_success and np.array(last_success, dtype=float)
    iteration = Iteration(0, context.history[0], MESHES["pattern"](context.space), Barrier(), last, 0)
    with np.errstate(all="ignore"):
        positions = ORDERINGS[name](context, np.array(list(COMPASS.values()), dtype=float), iteration)
    return "".join(np.array(list(COMPASS))[positions])


def test_lexicographic():
    assert order("lexicographic", last_success=(1, 0)) == "WSNE"


def test_cyclic_goes_on_after_the_direction_that_succeeded():
    assert [order("cyclic", last_success=last) for last in (None, (0, -2), (0.5, 0))] == ["WSNE", "NEWS", "WSNE"]


def test_last_success_is_by_angle():
    assert order("last-success", last_success=(-1, 3)) == "NWES"


def test_random_depends_on_the_seed_alone():
    assert order("random", seed=3) == order("random", seed=3)
    assert len({order("random", seed=seed) for seed in range(10)}) > 5


def test_simplex_gradient_goes_downhill_past_a_failure():
    def function(x):
        return (np.nan if x[0] < 0 else x[0] - 3 * x[1],)

    assert order("simplex-gradient", function, [(0.5, 0.2), (0.1, 0.7), (-0.1, 0)]) == "NWES"


def test_simplex_gradient_lowers_the_violation_of_an_infeasible_center():
    known, outputs = [(0.01, 0), (0, 0.01)], ("obj", "pb")
    assert order("simplex-gradient", lambda x: (x[0], 9 - 3 * x[0] + x[1]), known, outputs=outputs) == "ESNW"


def test_distance_puts_the_least_explored_first():
    assert order("distance", known=[(1, 0.1), (0, 1.5), (-1.9, 0)]) == "SWNE"


def test_the_surrogate_puts_feasible_points_first_and_its_failures_last():
    def surrogate(points):
        return [Outcome(failure="crash") if x[1] > 0 else Outcome((x[0], -x[0] - 0.5)) for x in points]

    assert order("surrogate", lambda x: (0.0, 0.0), surrogate=surrogate, outputs=("obj", "pb")) == "SEWN"


@pytest.mark.parametrize("name", sorted(ORDERINGS.keys() - {"surrogate", "cost"}))
def test_with_nothing_known_every_point_is_still_polled(name):
    assert sorted(order(name)) == sorted(COMPASS)
