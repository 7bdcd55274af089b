import pytest

from dfopt.core.errors import ParameterError
from dfopt.core.problem import Variable


@pytest.mark.parametrize(
    ("keys", "allowed"),
    [
        ({"type": "integer", "lower": -1e20, "upper": 10.5}, (-1e20, 10)),
        ({"type": "integer", "lower": 0.5, "upper": 10, "step": 4}, (1, 9)),
        ({"lower": -1e300, "upper": 10, "step": 1e-300}, (-1e300, 10)),
        ({"lower": -1e20, "upper": 10, "step": 0.5}, (-1e20, 10)),
        ({"lower": 0.1, "upper": 0.75, "step": 0.2}, (0.1, 0.7)),
        ({"lower": 0.1234, "upper": 98.765, "decimals": 2, "digits": 3}, (0.13, 98.7)),
    ],
)
def test_the_range_ends_on_allowed_values(keys, allowed):
    variable = Variable(**keys)
    assert variable.range == allowed
    assert variable.objection(allowed[1]) is None


def test_a_choice_is_known_in_another_spelling_unless_that_is_ambiguous():
    variable = Variable(choices=["Steel", "1.50", "pa", "PA"])
    assert [variable.coordinate(value) for value in ("steel ", 1.5, "PA")] == [0, 1, 3]
    with pytest.raises(ParameterError, match="is not one of"):
        variable.coordinate("Pa")
