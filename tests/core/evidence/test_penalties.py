import sys

import numpy as np
import pytest

from dfopt.core.evidence.penalties import Penalties, is_typed_for_failure
from dfopt.core.evidence.shapes import Shapes


def penalties_among(values):
    penalties, rng = Penalties(), np.random.default_rng(0)
    for value in values:
        penalties.observe(rng.normal(size=4), value)
    return penalties.values


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([3.17, 2.5, 1e6], [1e6]),
        ([1e6, 3.17], [1e6]),
        ([3.17, 2.5, 12.75, 12.75, 12.75, 12.75], [12.75]),
        ([3.17, 2.5, 1234567.8], []),
        ([3.17, 2.5, 4.0], []),
        ([3.17, 0.0, 0.0, 0.0, 0.0], []),
    ],
)
def test_penalties_are_told_from_true_values(values, expected):
    assert penalties_among(values) == expected


def test_values_that_are_penalties_at_sight():
    assert all(map(is_typed_for_failure, [1e20, 1e9, 99999.0, 3.4028235e38, sys.float_info.max]))
    assert not any(map(is_typed_for_failure, [0.0, 1000.0, 1.365e20, -1e20]))


def test_the_shapes_of_constraints():
    smooth, switch, floored, saturated = [-2, -1.5, 0.5, 3.1], [0, 1, 1, 0], [0, 0, 0.2, 7.3], [-3, 100, 100, 42.1]
    c = np.transpose([smooth, switch, floored, saturated]).astype(float)
    shapes = Shapes.of(c, np.ones(c.shape, dtype=bool))
    assert shapes.switches.tolist() == [False, True, False, False]
    assert shapes.is_clipped.tolist() == [False, False, True, True]
    assert (shapes.floors[2], shapes.ceilings[3]) == (0, 100)
