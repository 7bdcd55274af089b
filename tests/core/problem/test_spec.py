import pytest

from dfopt.core.errors import ParameterError
from dfopt.core.problem.spec import PlainProblemSpec


def starts_of(**keys):
    return [start.tolist() for start in PlainProblemSpec.parse(keys).problem().starts]


@pytest.mark.parametrize(
    ("variable", "start"),
    [
        ({}, 0),
        ({"lower": 0.1, "upper": 0.2}, 0.15),
        ({"lower": -5}, 0),
        ({"lower": 0}, 1),
        ({"lower": 30}, 60),
        ({"upper": -30}, -60),
        ({"lower": 1e-6, "upper": 1e2, "scale": "log"}, 0.01),
        ({"lower": 1, "upper": 2, "step": 0.3}, 1.6),
        ({"lower": 0.5, "upper": 3.5, "type": "integer"}, 2),
        ({"lower": -1e300, "upper": 1e300, "step": 1e-300}, 0),
        ({"lower": 1e-300, "upper": 3e-300}, 2e-300),
        ({"lower": 1.7e308}, 1.7e308),
        ({"lower": -1e20, "type": "integer", "start": 3}, 3),
        ({"start": 0.126, "decimals": 2}, 0.13),
        ({"start": 0.126, "upper": 0.126, "decimals": 2}, 0.12),
    ],
)
def test_the_start_of_a_variable(variable, start):
    assert starts_of(variables={"a": variable}) == [[start]]


def test_several_starts_follow_that_of_the_variables():
    assert starts_of(variables={"a": {"start": 1}, "b": {}}, x0=[[2, 3], [4, 5]]) == [[1, 0], [2, 3], [4, 5]]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "the variables are not given"),
        ({"x0": [[1, 2], [1]]}, r"x0\[1\]: 1 values for 2 variables"),
        ({"x0": [1, 2], "lower": [0]}, "1 bounds for 2 variables"),
        ({"x0": [1, 2], "upper": 1.5}, "x2: 2 is outside the bounds"),
        ({"lower": [1], "upper": [0]}, "no allowed value"),
        ({"variables": {"a": {}}, "lower": 0}, "cannot stand beside `variables`"),
        ({"variables": {"a": {"step": 0.5, "start": 0.7}}}, "variables.a.start: 0.7 is off its step"),
        ({"x0": [0] * 5001}, "more than the limit of 5,000"),
    ],
)
def test_a_wrong_problem_is_explained(keys, message):
    with pytest.raises(ParameterError, match=message):
        starts_of(**keys)
