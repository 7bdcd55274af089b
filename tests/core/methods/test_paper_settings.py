"""The papers' constants and forms as settings, and the feasibility that direct search promises."""

import numpy as np
import pytest

import dfopt
from dfopt.core.engine import Engine
from dfopt.core.methods.direct_search.meshes import MESHES, Update
from dfopt.core.methods.evolution.boundary import projected, published_generators
from dfopt.core.methods.evolution.convergent import EvolutionStrategy
from dfopt.core.methods.evolution.model_search import published_model_point
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.core.settings import Settings
from dfopt.core.space import Space


def asked(function, count, x0=(0, 0), **settings):
    points = []
    dfopt.minimize(lambda x: points.append(x.copy()) or function(x), x0, max_evaluations=count, **settings)
    return np.array(points[1:])


def space_of(**keys):
    return Space(PlainProblemSpec.parse(keys).problem())


def g1(x):
    rows = [2 * x[i] + 2 * x[j] + x[9 + i] + x[9 + j] - 10 for i, j in ((0, 1), (0, 2), (1, 2))]
    rows += [x[9 + i] - 8 * x[i] for i in range(3)] + [x[9 + i] - 2 * x[3 + 2 * i] - x[4 + 2 * i] for i in range(3)]
    return 5 * (x[:4] - x[:4] ** 2).sum() - x[4:].sum(), rows


def g6(x):
    circles = np.square(x - [[5, 5], [6, 5]]).sum(axis=1)
    return ((x - [10, 20]) ** 3).sum(), [100 - circles[0], circles[1] - 82.81]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("function", "bounds"), [(g1, [(0, 1)] * 9 + [(0, 100)] * 3 + [(0, 1)]), (g6, [(13, 100), (0, 100)])]
)
def test_mads_soon_finds_a_feasible_point(function, bounds, seed):
    result = dfopt.minimize(function, bounds=bounds, algorithm="mads", seed=seed, target=1e9, max_evaluations=300)
    assert result.stop_reason == "target"


def test_as_published_nothing_but_the_poll_seeks_feasibility():
    points = asked(g6, 40, x0=[50, 50], algorithm="cs", as_published=True)
    assert (np.exp2(10) * points / 5 % 1 == 0).all()
    assert not (np.exp2(2) * asked(g6, 40, x0=[50, 50], algorithm="cs") / 5 % 1 == 0).all()


@pytest.mark.parametrize("algorithm", ["cs", "gps", "gss"])
def test_a_failure_multiplies_the_step_by_the_contraction(algorithm):
    points = asked(lambda x: abs(x[0]), 7, x0=[0], algorithm=algorithm, contraction=0.3)
    assert np.abs(points).ravel() == pytest.approx([1, 1, 0.3, 0.3, 0.09, 0.09])


def test_a_success_multiplies_it_by_the_expansion():
    assert asked(lambda x: -x[0], 5, x0=[0], algorithm="gps", expansion=3).ravel() == pytest.approx([1, 4, 13, 40])


def test_the_forcing_constant_says_what_is_a_success():
    def furthest(**settings):
        return asked(lambda x: -x[0] / 100, 60, x0=[0], **settings).max()

    assert furthest(algorithm="gss", forcing=1) < 2 < furthest(algorithm="gss")
    assert furthest(algorithm="es", forcing=1e6) < 4 < furthest(algorithm="es", forcing=0)


@pytest.mark.parametrize(("outputs", "keys", "factor"), [(1, {}, 0.5), (2, {}, 0.9), (2, {"contraction": 0.7}, 0.7)])
def test_the_es_contracts_as_the_thesis_does_with_and_without_constraints(outputs, keys, factor):
    def flat(x):
        return (0, [-1]) if outputs == 2 else 0

    steps = asked(flat, 1 + 3 * 201, x0=[0, 0], algorithm="es", population=200, **keys)
    spreads = steps.reshape(3, 201, 2)[:, :200].std(axis=(1, 2))
    assert (spreads[2] / spreads[0]) ** 0.5 == pytest.approx(factor, rel=0.1)


def test_a_slower_expansion_needs_more_random_directions():
    points = asked(lambda x: x @ x, 9, algorithm="gss", directions="random", expansion=1.1)
    assert np.linalg.norm(points, axis=1) == pytest.approx([1] * 4 + [0.5] * 4)


def test_a_spanning_set_is_polled_in_first_steps_and_without_fixed_variables():
    variables = {"a": {"first_step": 2}, "fixed": {"lower": 7, "upper": 7}, "b": {"first_step": 10}}
    keys = {"algorithm": "gps", "spanning_set": [[1, 5, 0], [0, 5, 1], [-1, 5, -1]], "variables": variables}
    assert asked(lambda x: x @ x, 5, x0=None, **keys).tolist() == [[2, 7, 0], [0, 7, 10], [-2, 7, -10], [1, 7, 0]]


def test_a_spanning_set_does_not_stall_at_a_bound_that_it_cannot_follow():
    keys = {"algorithm": "gps", "spanning_set": [[1, 1], [-1, 0], [0, -1]], "bounds": [(0, None), (None, None)]}
    assert dfopt.minimize(lambda x: 100 * x[0] + (x[1] - 3) ** 2, [0, 0], **keys).x == pytest.approx([0, 3])


def test_the_cheapest_point_is_polled_first():
    points = asked(lambda x: x @ x, 5, algorithm="cs", ordering="cost", cost="5 + x1 - 2 * x2")
    assert points.tolist() == [[0, 1], [-1, 0], [1, 0], [0, -1]]


@pytest.mark.parametrize(("in_units", "frame"), [(False, [2, 2]), (True, [1, 2])])
def test_the_papers_anisotropic_rule_compares_steps_in_the_variables_units(in_units, frame):
    mesh = MESHES["anisotropic"](space_of(x0=[10, 1000]), Update(in_units=in_units))
    mesh.enlarge(np.ones(2))
    assert mesh.frame_size.tolist() == frame


def test_the_l1_projection_moves_the_variable_that_counts_most():
    space, outside = space_of(x0=[0, 0], linear_constraints={"A": [[1, 2]], "upper": [0]}), np.array([[1.0, 2.0]])
    assert projected(space, outside, in_l1=True)[0] == pytest.approx([1, -0.5])
    assert projected(space, outside, in_l1=False)[0] == pytest.approx([0, 0])


def test_the_published_generators_shrink_their_reach_until_the_constraints_are_independent():
    space = space_of(x0=[0, 0], linear_constraints={"A": [[1, 0], [0, 1]], "upper": [0, 0.06]})
    assert sorted(published_generators(space, np.zeros(2), 1).round(9).tolist()) == [[-1, 0], [0, -1], [0, 1], [1, 0]]
    assert not len(published_generators(space, np.array([0, 0.06]), 1))
    assert not len(published_generators(space, np.array([-1.0, -1.0]), 1))


@pytest.mark.parametrize("as_published", [False, True])
def test_as_published_even_the_smallest_enriched_poll_lies_inside_its_frame(as_published):
    keys = {"algorithm": "mads", "mesh": "isotropic", "poll": "enriched", "intensification": "linear"}
    points = asked(lambda x: x @ x, 85, x0=[0] * 6, max_poll_points=12, as_published=as_published, **keys)
    lengths = np.abs(points[-24:]).max(axis=1)
    assert np.allclose(np.log2(lengths), np.log2(lengths).round(), atol=0.02) != as_published


def test_as_published_random_directions_demand_the_whole_square_of_the_step():
    keys = {"algorithm": "gss", "directions": "random", "x0": [0]}
    published = asked(lambda x: -x[0] / 100, 60, as_published=True, **keys)
    assert published.tolist() == asked(lambda x: -x[0] / 100, 60, forcing=1, **keys).tolist()
    assert published.tolist() != asked(lambda x: -x[0] / 100, 60, **keys).tolist()


@pytest.mark.parametrize("as_published", [False, True])
def test_as_published_the_es_learns_a_whole_covariance_however_many_the_variables(as_published):
    settings = Settings.parse({"algorithm": "es", "as_published": as_published})
    context = Engine(PlainProblemSpec.parse({"x0": [0] * 101}).problem(), settings).context
    assert EvolutionStrategy(context)._cma.diagonal != as_published


@pytest.mark.parametrize(("is_constrained", "expected"), [(False, [0.6, 0.8]), (True, [1, 1])])
def test_the_published_model_search_stays_in_a_ball_or_under_constraints_in_a_cube(is_constrained, expected):
    engine = Engine(PlainProblemSpec.parse({"x0": [0, 0]}).problem(), Settings.parse({"algorithm": "es"}))
    for _ in range(12):
        trial = engine.ask()
        engine.tell(trial, Outcome((-3 * trial.x[0] - 4 * trial.x[1],)))
    assert published_model_point(engine.context, np.zeros(2), 1, is_constrained) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "search"),
    [({}, [10, 5, 2.5, 1.25]), ({"backtracking": 0.3, "max_backtracks": 1}, [10, 3]), ({"max_backtracks": 0}, [10])],
)
def test_the_line_search_of_implicit_filtering_backtracks_as_it_is_told(keys, search):
    points = asked(lambda x: abs(x[0] - 0.6), 4 + len(search), x0=[0], algorithm="imfil", **keys)
    assert points.ravel()[2:] == pytest.approx([*search, 2])


def test_implicit_filtering_shrinks_its_stencil_where_the_slope_is_slight():
    keys = {"x0": [0], "algorithm": "imfil", "gradient_tolerance": 1, "contraction": 0.25}
    assert sorted(asked(lambda x: -x[0] / 2, 5, **keys).ravel()) == pytest.approx([-1, 0.75, 1, 1.25])
