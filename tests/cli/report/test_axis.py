import re

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from dfopt.cli.report.axis import Axis
from dfopt.cli.report.chart import Chart


@given(st.lists(st.floats(), max_size=4), st.sampled_from([None, False, True]))
@example([-1.7e308, 1.7e308], None)
@example([5e-324, 1e308], None)
@example([0, 5e-324], False)
@example([1e-320], True)
@example([1e300], True)
@example([1e9, 1e9 + 1e-6], False)
def test_any_values_get_positions_and_distinct_labels(values, log):
    axis = Axis.spanning("", values, log)
    positions = axis.position([value for value in values if not np.isnan(value)])
    assert ((positions >= 0) & (positions <= 1)).all()
    labels = [label for _, label in axis.ticks()]
    assert 1 <= len(labels) == len(set(labels)) <= 7


@pytest.mark.parametrize(
    ("values", "labels"),
    [
        ([0, 10], ["0", "5", "10"]),
        ([0, 1e-9, 10], ["1e-5", "1"]),
        ([1.72485, 1.7249], ["1.72486", "1.72488", "1.7249"]),
        ([-3.3e7, -1.1e7], ["-3e7", "-2.5e7", "-2e7", "-1.5e7"]),
    ],
)
def test_ticks_are_round_and_exact(values, labels):
    assert [label for _, label in Axis.spanning("", values, None).ticks()] == labels


def test_a_chart_does_not_grow_with_the_run():
    x, y = np.random.default_rng(0).random((2, 100_000))
    chart = Chart("", Axis("", 0, 1), Axis("", -1, 2))
    chart.dots(x, y, "")
    chart.steps(np.sort(x), y, 1, "")
    chart.spans(x, x + 1e-5, y.round(), "")
    assert sum(len(mark.path) for mark in chart.marks) < 50_000


def test_marks_lie_where_their_values_do():
    chart = Chart("", Axis("", 0, 10), Axis("", 0, 2, log=True))
    chart.dots([2.5], [10], "")
    chart.steps([0, 5], [100, 1], 8, "")
    assert [mark.path for mark in chart.marks] == ["M250 500h.1", "M0 0H0V0H500V1000H800"]


@pytest.mark.parametrize("count", [2, 50_000])
def test_bars_cover_as_much_of_a_lane_as_their_spans_do(count):
    begins = np.arange(count) / count
    chart = Chart("", Axis("", 0, 1), Axis("", 0, 2))
    chart.spans(begins, begins + 0.1 / count, np.ones(count), "")
    assert sum(int(right) - int(left) for left, right in re.findall(r"M(\d+) \d+H(\d+)", chart.marks[0].path)) == 100
