import math

import pytest

from dfopt.analysis.profiles import Comparison, Trace


@pytest.fixture
def trace(saved_run):
    def make(values, unit="evaluations", maximize=False, **settings):
        rows = [([position], value) for position, value in enumerate(values)]
        return Trace.of(saved_run(rows, settings=settings, maximize=maximize), unit)

    return make


def test_costs_and_ratios_follow_the_published_definitions(trace):
    comparison = Comparison(
        [
            trace([10, 0.5, 0.5, 0], algorithm="cs"),
            trace([10, 9, 8, 7, 6, 1], algorithm="gps"),
            trace([20, 20, 20, 0], algorithm="cs"),
            trace([20, 0], algorithm="gps"),
        ]
    )
    assert len(comparison.problems) == 2
    assert comparison.costs(0.1) == {"cs": [2, 4], "gps": [6, 2]}
    assert comparison.costs(1e-3) == {"cs": [4, 4], "gps": [math.inf, 2]}
    assert comparison.ratios(0.1) == {"cs": [1, 2], "gps": [3, 1]}
    assert comparison.ratios(1e-3) == {"cs": [1, 2], "gps": [math.inf, 1]}


@pytest.mark.parametrize(("unit", "cost"), [("evaluations", 5), ("iterations", 3), ("time", 5.0)])
def test_each_unit_of_cost(trace, unit, cost):
    only = trace([0, 1, 2, 3, 100, 4], unit, maximize=True)
    assert Comparison([only]).cost_to_solve(only, 0.1) == cost


def test_seeds_are_repeats_and_budgets_do_not_make_a_method(trace):
    comparison = Comparison(
        [
            trace([5, 1], seed=1, max_evaluations=2),
            trace([5, 2, 1], seed=2, max_evaluations=3),
            trace([5, 3], seed=1, algorithm="mads", workers=4),
        ]
    )
    assert comparison.methods == ["auto", "mads workers=4"]
    assert (len(comparison.instances), comparison.unmatched) == (1, 1)


def test_from_an_infeasible_start_gains_count_from_the_worst_first_feasible_point(trace):
    runs = [
        trace([(0, 1), (100, 0), (9, 0)], algorithm="cs"),
        trace([(0, 1), (20, 0), (0, 0)]),
        trace([(0, 1)], algorithm="gps"),
    ]
    assert Comparison(runs).costs(0.1) == {"cs": [3], "auto": [3], "gps": [math.inf]}
