import itertools
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from dfopt.core.evidence.history import Record
from dfopt.core.methods.direct_search.barrier import Barrier, Progress


def record(f, h=0.0, h_extreme=0.0):
    return Record(0, np.zeros(1), f, np.zeros(0), h, h_extreme)


def barrier_with(*records):
    barrier = Barrier()
    for each in records:
        barrier.admit(each)
    barrier.end_iteration(Progress.NONE)
    return barrier


def test_the_first_phase_follows_the_extreme_violation_and_ignores_the_objective():
    barrier = barrier_with(record(0, h_extreme=4))
    assert barrier.admit(record(-9, h_extreme=5)) is Progress.NONE
    assert barrier.admit(record(9, h_extreme=1)) is Progress.DOMINATING
    assert barrier.in_first_phase
    assert barrier.admit(record(20, h=3)) is Progress.DOMINATING
    assert not barrier.in_first_phase
    assert barrier.admit(record(-99, h_extreme=1e-9)) is Progress.NONE
    assert [center.f for center in barrier.centers()] == [20]


def test_an_improving_iteration_lowers_the_threshold_to_the_next_undominated_point():
    barrier = barrier_with(record(1, h=8))
    assert barrier.admit(record(2, h=5)) is Progress.IMPROVING
    assert barrier.admit(record(3, h=2)) is Progress.IMPROVING
    barrier.end_iteration(Progress.IMPROVING)
    assert (barrier.threshold, barrier.infeasible.f) == (5, 2)
    assert barrier.admit(record(-50, h=6)) is Progress.NONE
    assert barrier.admit(record(2, h=4)) is Progress.DOMINATING


def test_an_iteration_is_judged_against_the_incumbents_that_it_began_with():
    barrier = barrier_with(record(5, h=8), record(9, h=1))
    assert barrier.admit(record(10, h=2)) is Progress.IMPROVING  # though (9, 1) dominates it
    assert barrier.admit(record(4, h=3)) is Progress.DOMINATING
    assert barrier.admit(record(1, h=7)) is Progress.DOMINATING  # though it has more violation than the last
    barrier.end_iteration(Progress.DOMINATING)
    assert (barrier.threshold, barrier.infeasible.f) == (8, 1)
    barrier.end_iteration(Progress.NONE)
    assert barrier.threshold == 7


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=2, max_size=4), st.booleans())
def test_the_order_of_an_iterations_results_does_not_matter(points, is_thrifty):
    def after(order):
        barrier = Barrier(is_thrifty)
        for progress in (max(barrier.admit(record(*point)) for point in batch) for batch in ([(7, 0), (4, 6)], order)):
            barrier.end_iteration(progress)
        return progress, barrier.threshold, *((center.f, center.h) for center in barrier.centers())

    assert len(set(map(after, itertools.permutations(points)))) == 1


def test_the_infeasible_incumbent_leads_only_with_a_clearly_better_objective():
    assert [center.f for center in barrier_with(record(9.5, h=1), record(10)).centers()] == [10, 9.5]
    assert [center.f for center in barrier_with(record(5, h=1), record(10)).centers()] == [5, 10]


def test_a_failure_or_an_insufficient_decrease_is_no_progress():
    barrier = barrier_with(record(1))
    assert barrier.admit(record(math.inf, math.inf, math.inf)) is Progress.NONE
    assert barrier.admit(record(0.95), decrease=0.1) is Progress.NONE
    assert barrier.admit(record(0.85), decrease=0.1) is Progress.DOMINATING


@given(st.lists(st.tuples(st.integers(-5, 5), st.integers(0, 5), st.booleans()), min_size=1))
def test_the_threshold_never_rises_and_the_feasible_incumbent_is_the_best(points):
    barrier, threshold = Barrier(), math.inf
    for f, h, ends_iteration in points:
        progress = barrier.admit(record(f, h))
        if ends_iteration:
            barrier.end_iteration(progress)
        assert barrier.threshold <= threshold
        threshold = barrier.threshold
        assert barrier.infeasible is None or barrier.infeasible.h <= threshold
    assert (barrier.feasible and barrier.feasible.f) == min((f for f, h, _ in points if h == 0), default=None)
