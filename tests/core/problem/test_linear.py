import json
import re

import numpy as np
import pytest

import dfopt
from dfopt.core.errors import ParameterError
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.evaluators.store.description import describe_problem, restore_problem

METHODS = [
    {"algorithm": "auto"},
    {"algorithm": "trust-region"},
    {"algorithm": "mads"},
    {"algorithm": "mads", "directions": "ortho-n+1", "mesh": "granular"},
    {"algorithm": "mads", "poll": "multi", "searches": ["latin-hypercube"]},
    {"algorithm": "mads", "searches": ["surrogate"], "surrogate_evaluations": 10},
    {"algorithm": "cs"},
    {"algorithm": "gss", "directions": "random"},
    {"algorithm": "gss", "directions": "random", "tangent_cone": "subset"},
    {"algorithm": "gss", "directions": "random", "tangent_cone": "all"},
    {"algorithm": "imfil"},
    {"algorithm": "es"},
    {"algorithm": "es", "es_boundary": "tangent-cone"},
    {"algorithm": "es", "searches": ["model"]},
]


def problem_of(**keys):
    return PlainProblemSpec.parse(keys).problem()


def solve(function, **keys):
    points = []
    result = dfopt.minimize(lambda x: points.append(x.copy()) or function(x), **keys)
    return result, np.array(points)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_every_method_slides_along_a_slanted_face(method):
    """The nearest point to (2, 1, 1, -1) with these constraints is (0.7, 0.1, 0.2, 0), on a face and on a bound."""
    matrix = np.array([[1, 1, 1, 1], [1, 0.5, 0.25, 0]])
    goal = np.array([0.7, 0.1, 0.2, 0]) + 0.3 * matrix[0] + 2 * matrix[1] - [0, 0, 0, 1]
    least = np.square(goal - [0.7, 0.1, 0.2, 0]).sum()
    constraints = {"A": matrix, "lower": [1, None], "upper": [1, 0.8]}
    limits = {"max_evaluations": 1500, "target": least + 1e-5}
    result, points = solve(
        lambda x: np.square(x - goal).sum(), lower=[0] * 4, linear_constraints=constraints, **limits, **method
    )
    assert result.stop_reason == "target"
    assert points.min() >= 0
    assert (points @ matrix[1]).max() <= 0.8 + 1e-15
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-12)


def test_coordinate_search_leaves_the_tip_of_a_pyramid_along_an_edge():
    """Four faces meet in three dimensions, and only directions near one edge descend."""
    faces = [[3, 0, -1], [-3, 0, -1], [0, 3, -1], [0, -3, -1], [0, 0, 1]]
    constraints = {"A": faces, "upper": [0, 0, 0, 0, 3]}
    result, _ = solve(lambda x: 0.6 * x[2] - x[0] - x[1], x0=[0, 0, 0], linear_constraints=constraints, algorithm="cs")
    assert result.x == pytest.approx([1, 1, 3], abs=1e-6)


@pytest.mark.parametrize("algorithm", ["mads", "es"])
def test_integers_keep_to_an_equality_and_an_inequality(algorithm):
    variables = {name: {"type": "integer", "lower": 0, "upper": 30} for name in "abc"}
    constraints = {"A": [{"a": 2, "b": 1, "c": 3}, {"a": 1, "c": 1}], "lower": [31, None], "upper": [31, 9]}
    keys = {"variables": variables, "linear_constraints": constraints, "algorithm": algorithm}
    result, points = solve(lambda x: (x[0] - 8) ** 2 + (x[2] - 5) ** 2, **keys)
    assert result.x.tolist() == [6, 10, 3]
    assert (points @ [2, 1, 3] == 31).all() and (points @ [1, 0, 1] <= 9).all() and (points % 1 == 0).all()


def test_variables_of_few_digits_keep_to_an_inequality():
    variables = {"a": {"start": 0, "decimals": 2}, "b": {"start": 0, "digits": 3}}
    keys = {"variables": variables, "linear_constraints": {"A": [1, 0.7], "upper": 1.234}, "algorithm": "mads"}
    result, points = solve(lambda x: np.square(x - 2).sum(), **keys)
    assert (points @ [1, 0.7]).max() <= 1.234
    assert result.fun == pytest.approx((3.4 - 1.234) ** 2 / 1.49, abs=0.01)
    assert all(a == round(a, 2) and b == float(f"{b:.3g}") for a, b in points.tolist())


def test_an_equality_that_rounding_would_break_is_refused():
    variables = {"a": {"start": 0, "decimals": 2}, "b": {"start": 0, "decimals": 2}}
    with pytest.raises(ParameterError, match="its variables are rounded"):
        solve(sum, variables=variables, linear_constraints={"A": [1, np.pi], "lower": 0, "upper": 0})


@pytest.mark.parametrize("bound", [1e20, 1e308])
def test_vast_bounds_do_not_drown_an_equality(bound):
    constraints = {"A": [1, 1, 1], "lower": 1, "upper": 1}
    keys = {"lower": [-bound, -bound, 0], "upper": [bound, bound, 1], "algorithm": "mads", "max_evaluations": 150}
    result, points = solve(lambda x: x @ x, linear_constraints=constraints, **keys)
    assert result.x == pytest.approx(1 / 3, abs=1e-3)
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-12)


def test_equalities_may_settle_every_variable():
    constraints = {"A": [[1, 1], [1, -1]], "lower": [3, 1], "upper": [3, 1]}
    result, points = solve(sum, lower=[0, 0], linear_constraints=constraints)
    assert (result.stop_reason, points.tolist()) == ("all_fixed", [[2, 1]])


def test_a_default_start_is_clear_of_the_limits_and_keeps_the_given_values():
    variables = {"a": {"lower": 0, "upper": 10}, "b": {"lower": 0, "upper": 10}, "c": {"start": 1}}
    ((a, b, c),) = problem_of(variables=variables, linear_constraints={"A": [1, 1, 1], "upper": 2}).starts
    assert min(a, b, 1 - a - b) > 0.1 and c == 1


def test_a_start_that_breaks_a_row_is_refused_with_one_that_does_not():
    keys = {"lower": 0, "linear_constraints": {"A": [[1, 0, 0], [1, 1, 1]], "lower": [None, 1], "upper": [5, 1]}}
    with pytest.raises(ParameterError, match=r"x0\[1\]: row 2 .* gives 0.999 at this start, and must give 1") as error:
        problem_of(x0=[[1, 0, 0], [0.333, 0.333, 0.333]], **keys)
    remedy = json.loads(re.search(r"such as (\[.*\])", error.value.message)[1])
    assert problem_of(x0=remedy, **keys).starts[0] == pytest.approx(0.333, abs=2e-3)


def test_a_start_may_miss_by_rounding():
    assert problem_of(x0=[0.1, 0.2], linear_constraints={"A": [1, 1], "upper": 0.3}).starts[0].tolist() == [0.1, 0.2]


@pytest.mark.parametrize(
    ("constraints", "message"),
    [
        ({"A": [[1, 1], [1]], "upper": 1}, r"A\[1\]: 1 coefficients for 2 variables"),
        ({"A": [[0, 0]], "upper": 1}, "every coefficient is 0"),
        ({"A": [{"widht": 1}], "upper": 1}, "Did you mean 'width'"),
        ({"A": [[1, 0]]}, "row 1 has no limit"),
        ({"A": [[1, 0]], "upper": [1, 2]}, "2 limits for 1 rows"),
        ({"A": [[1, 0]], "lower": 2, "upper": 1}, "cannot lie between"),
        ({"A": [[1, 0]], "lower": 11}, "no point was found"),
        ({"A": [[1, 0], [2, 0]], "lower": 1, "upper": 1}, "no point was found"),
        ({"A": [[1, 1]], "upper": 1}, "rate has a log scale"),
        ({"A": [], "upper": 1}, "at least 1 item"),
        ({"A": [[1, float("nan")]], "upper": 1}, "finite"),
    ],
)
def test_wrong_constraints_are_explained(constraints, message):
    variables = {"width": {"lower": 0, "upper": 10}, "rate": {"lower": 1, "scale": "log"}}
    with pytest.raises(ParameterError, match=message):
        problem_of(variables=variables, linear_constraints=constraints)


def test_constraints_survive_the_journal():
    problem = problem_of(x0=[0, 0], linear_constraints={"A": [1, 2], "upper": 3})
    linear = restore_problem(json.loads(json.dumps(describe_problem(problem)))).linear
    assert (linear.matrix.tolist(), linear.lower.tolist(), linear.upper.tolist()) == ([[1, 2]], [-np.inf], [3])


def test_a_tighter_constraint_keeps_the_run_but_not_its_best_point(tmp_path):
    keys = {"x0": [0, 0], "algorithm": "mads", "out": tmp_path / "run", "lower": 0}
    first, _ = solve(lambda x: -x.sum(), linear_constraints={"A": [1, 1], "upper": 4}, max_evaluations=20, **keys)
    second, new = solve(lambda x: -x.sum(), linear_constraints={"A": [1, 1], "upper": 2}, max_evaluations=40, **keys)
    assert (first.fun, second.fun) == pytest.approx((-4, -2))
    assert len(new) == 20
