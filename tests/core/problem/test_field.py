import json

import numpy as np
import pytest

from dfopt.core.errors import ParameterError
from dfopt.core.problem.spec import PlainProblemSpec
from dfopt.evaluators.store.description import describe_problem, restore_problem


def problem_of(shape, coarse, smoothing="cosine", start=None, **keys):
    field = {"shape": shape, "coarse": coarse, "smoothing": smoothing, "start": start}
    return PlainProblemSpec.parse({"field": field, **keys}).problem()


@pytest.mark.parametrize("smoothing", ["cosine", "none"])
@pytest.mark.parametrize(
    ("shape", "coarse"), [(100, 7), ([30, 17], [4, 3]), ([9, 20, 11], [2, 5, 1]), (6, 6), (61, 40)]
)
def test_each_coarse_value_is_the_mean_of_its_cells(shape, coarse, smoothing):
    grid = problem_of(shape, coarse, smoothing).field
    values = np.random.default_rng(0).uniform(1, 2, np.prod(coarse))
    field = grid.enlarge(values)
    assert field.shape == (np.prod(shape),)
    assert grid.reduce(field) == pytest.approx(values)


def test_without_smoothing_cells_copy_their_coarse_cell_with_the_last_axis_fastest():
    problem = problem_of([2, 5], [2, 2], "none")
    assert list(problem.variables) == ["cell_1_1", "cell_1_2", "cell_2_1", "cell_2_2"]
    assert problem.arguments(np.array([1.0, 2, 3, 4])) == [1, 1, 2, 2, 2, 3, 3, 4, 4, 4]


def test_low_cosines_are_restored_exactly():
    rows, columns = np.meshgrid((np.arange(40) + 0.5) / 40, (np.arange(25) + 0.5) / 25, indexing="ij")
    field = (3 + np.cos(3 * np.pi * rows) * np.cos(2 * np.pi * columns) - np.cos(np.pi * rows)).ravel()
    grid = problem_of([40, 25], [4, 3]).field
    assert grid.enlarge(grid.reduce(field)) == pytest.approx(field)


def test_the_overshoot_of_smoothing_is_clipped_to_the_bounds():
    values = np.array([0.0, 0, 1, 1])
    assert problem_of(64, 4).field.enlarge(values).max() > 1
    field = problem_of(64, 4, lower=0, upper=1).field.enlarge(values)
    assert (field.min(), field.max()) == (0, 1)


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        ({"lower": 1, "upper": 4}, [2.5, 2.5]),
        ({"start": 0.3}, [0.3, 0.3]),
        ({"x0": [1, 2]}, [1, 2]),
        ({"x0": [1, 2, 3, 4, 5, 6]}, [2, 5]),
        ({"x0": [[1, 2, 3], [4, 5, 6]]}, [2, 5]),
        ({"x0": [0.1] * 6, "upper": 0.1}, [0.1, 0.1]),
    ],
)
def test_a_start_is_uniform_coarse_or_the_whole_field(keys, start):
    assert [point.tolist() for point in problem_of([2, 3], [2, 1], **keys).starts] == [start]


def test_a_uniform_start_reaches_the_blackbox_unchanged():
    problem = problem_of([31, 17], [5, 3], start=0.3)
    assert set(problem.arguments(problem.starts[0])) == {0.3}


@pytest.mark.parametrize(
    ("shape", "coarse", "keys", "message"),
    [
        ([8, 8], 2, {}, "a size for each axis"),
        (8, 9, {}, "no larger than"),
        ([2, 2, 2, 2], [1, 1, 1, 1], {}, "at most 3"),
        ([10**4] * 3, [2] * 3, {}, "at most 20,000,000 cells"),
        ([100, 100], [50, 50], {}, "at most 2,000 coarse"),
        (8, 2, {"x0": [1, 2, 3]}, "neither the 2 coarse cells nor the whole field of 8"),
        (8, 2, {"x0": ["a"] * 8}, "x0: 'a' is not a number"),
        (8, 2, {"x0": [1, 2], "start": 1}, "either this or `x0`"),
        (8, 2, {"start": 1, "upper": 0}, "outside the bounds"),
        (8, 2, {"lower": [0, 0]}, "Give one number"),
        (8, 2, {"variables": {"a": {}}}, "cannot stand beside `field`"),
        (8, 2, {"linear_constraints": {"A": [1, 1], "upper": 1}}, "cannot stand beside `field`"),
    ],
)
def test_a_wrong_field_is_explained(shape, coarse, keys, message):
    with pytest.raises(ParameterError, match=message):
        problem_of(shape, coarse, **keys)


def test_whatever_changes_the_field_changes_the_problem():
    problems = [problem_of(8, 2), problem_of(9, 2), problem_of(8, 2, "none"), problem_of(8, 2, lower=0)]
    assert len({json.dumps(problem.identity()) for problem in problems}) == 4
    assert problem_of(8, 2, start=5).identity() == problems[0].identity()


def test_a_field_survives_the_journal():
    problem, values = problem_of([6, 4], [3, 1], lower=0, upper=1), np.array([0.0, 1, 1])
    assert restore_problem(json.loads(json.dumps(describe_problem(problem)))).arguments(values) == problem.arguments(
        values
    )


def test_the_simulator_receives_thousands_of_cells(dfopt, blackbox, params):
    blackbox("awk '{ for (i = 1; i <= NF; i++) s += ($i - (i > 3000)) ^ 2; print s / NF, NF }' \"$1\"")
    field = {"shape": [60, 100], "coarse": [2, 1], "smoothing": "none"}
    path = params(field=field, input="file", outputs=["obj", "extra"], algorithm="cs", target=0, max_evaluations=20)
    result = dfopt.json("run", path)
    assert result["x"] == [0, 1]
    assert result["field"] == [0] * 3000 + [1] * 3000
