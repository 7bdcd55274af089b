import pytest

from dfopt.cli.display import findings


def descent(values):
    return [([position], value) for position, value in enumerate(values)]


def test_gain_is_stated_against_the_start(saved_run):
    digest = saved_run(descent([8, 9, 2, 3])).digest
    assert findings.headline(digest) == "Best objective: 2, found at evaluation 3."
    assert findings.gain(digest) == "That is 6 (75%) below the start's 8."


def test_a_maximized_objective_keeps_its_sign(saved_run):
    digest = saved_run(descent([8, 10, 2]), maximize=True).digest
    assert findings.gain(digest) == "That is 2 (25%) above the start's 8."


def test_gain_from_an_infeasible_start_counts_from_the_first_feasible_point(saved_run):
    digest = saved_run(descent([(1, 3), (10, -1), (4, 0), (0, 1)])).digest
    assert findings.gain(digest) == (
        "The start was infeasible: it broke the limit on c2. The best is 6 (60%) below the first feasible point's 10."
    )


@pytest.mark.parametrize(
    ("values", "headline", "gain"),
    [
        ([(1, 3), (5, 2)], "No feasible point was found. The nearest, found at evaluation 2", "broke the limit on c2"),
        (["timeout", 4], "Best objective: 4", "The start failed (timeout)."),
        (["timeout", "timeout"], "Every evaluation failed.", ""),
        ([0, 1], "Best objective: 0", "Nothing better than the start"),
        ([0, -1e300], "Best objective: -1e+300", "That is 1e+300 below the start's 0."),
    ],
)
def test_unusual_runs_are_told_truly(saved_run, values, headline, gain):
    digest = saved_run(descent(values)).digest
    assert headline in findings.headline(digest)
    assert gain in findings.gain(digest)


def test_a_point_outside_narrowed_bounds_is_not_the_best(saved_run):
    assert saved_run([([1], 5), ([9], 0), ([2], 3)], upper=4).digest.best.objective == 3


def test_active_constraints_and_bounds_are_named(saved_run):
    named = [("obj", "mass"), ("pb", "stress", -float("inf"), 250), ("pb", "gap"), ("eb", "fits"), ("eq", "sum")]
    rows = [([5, 5, 5], (9, 100, -4, 0, 0)), ([4, 4, 4], (8, 400, -5, 1, 1)), ([0, 10, 3], (1, 249.9, -3, 0, 1e-5))]
    digest = saved_run(rows, named=named, lower=0, upper=10).digest
    assert {row.name: (row.limit, row.state) for row in findings.output_rows(digest)} == {
        "stress": ("<= 250", "active"),
        "gap": ("<= 0", "holds"),
        "fits": ("<= 0", "holds"),
        "sum": ("= 0", "active"),
    }
    assert "Active constraints: stress and sum. At a bound: x1 (lower) and x2 (upper)." in findings.limits_met(digest)


def test_a_small_value_within_vast_bounds_is_not_at_a_bound(saved_run):
    digest = saved_run([([0.5], 1)], lower=0, upper=1e9).digest
    assert findings.limits_met(digest) == "No constraint or bound is active."


def test_an_active_linear_constraint_is_named(saved_run):
    linear = {"A": [[1, 1], [1, -1]], "upper": [0.3, 5]}
    digest = saved_run([([0, 0], 9), ([0.05, 0], 8), ([0.1, 0.2], 1)], linear_constraints=linear).digest
    assert [row[::3] for row in findings.output_rows(digest)] == [("x1 + x2", "active"), ("x1 - x2", "holds")]


def test_a_point_that_was_only_run_again_changes_nothing(saved_run):
    digest = saved_run([([0], 5), ([0], 4), ([0], "timeout")], origins=["start", "recheck", "recheck"]).digest
    assert (digest.start.objective, digest.best.objective, digest.spent) == (5, 5, 3)
