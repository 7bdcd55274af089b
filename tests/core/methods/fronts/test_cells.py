import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dfopt.core.evidence.front import Front
from dfopt.core.methods.fronts.cells import Cells, Improvement


@given(st.integers(2, 4).flatmap(lambda m: st.lists(st.tuples(*[st.integers(0, 5)] * m), min_size=2, max_size=25)))
def test_a_certain_gain_is_the_hypervolume_that_is_added_ties_and_all(rows):
    points = np.array(rows, dtype=float)
    cells, reference = Cells(points.shape[1]), np.full(points.shape[1], 6.0)
    for point in points[:-1]:
        cells = cells.with_point(point)
    improvement = Improvement(np.maximum(cells.lower, -9), np.minimum(cells.upper, reference))
    added = moocore.hypervolume(points, ref=reference) - moocore.hypervolume(points[:-1], ref=reference)
    assert improvement(points[-1:], 0 * points[-1:])[0] == pytest.approx(added, abs=1e-6)


def front_of(*points):
    front = Front(2)
    for time, point in enumerate(points, 1):
        front.add(np.array(point, dtype=float), point, time)
    return front


def test_a_front_drops_what_is_beaten_repeated_or_a_penalty():
    front = front_of((5, 5), (1, 9), (4, 4), (4, 4), (0, 1e20), (9, 1), (6, 6))
    assert [front.members[at] for at in front.order] == [(1, 9), (4, 4), (9, 1)]
    assert (front.balanced, front.ends) == ((4, 4), [(1, 9), (9, 1)])
    whole = 1.1**2 - (1 - (5 / 8) ** 2)
    assert front.shares_at([0, 1, 7]) == pytest.approx([0, 0.6**2 / whole, 1])


def test_the_balanced_point_ignores_units_and_a_trade_that_is_all_loss():
    points = [(0, 1e6), (0.1, 6e5), (0.35, 3.5e5), (0.6, 1e5), (1, 0)]
    assert front_of(*points).balanced == front_of(*points, (-1e-6, 1e9)).balanced == (0.35, 3.5e5)
