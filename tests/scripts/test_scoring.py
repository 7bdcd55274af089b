"""The benchmark's runner and scorer, on made-up runs and problems that need no further package."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[2] / "scripts"))

from harness import references, solvers
from harness.meter import Meter
from harness.problems import SUITES
from harness.problems.problem import Front, crowded, in_box
from harness.references import Reference, renewed
from harness.scoring import budget_shares, lead, score

BOWL = replace(in_box("bowl", lambda x: x @ x, [-5, -5], 5, [3, 1]), budget=100)


def run(*improvements, seed=0):
    return {"problem": "bowl", "seed": seed, "improvements": [(1, 10), *improvements]}


def scoring(*by_seed):
    """The shares of a solver that has these scores."""
    return 1 - np.reshape(by_seed, (-1, 1, 1)) / 100


def test_a_score_is_the_share_of_the_budget_left_at_each_target():
    runs = [run((20, 2.8), (50, 2.0)), run((40, 2.5), seed=1)]
    shares = budget_shares(runs, [BOWL], {"bowl": Reference(best=2, origin=10)}, (0.1, 0.01))
    assert shares.tolist() == [[[0.2, 0.5]], [[0.4, np.inf]]]
    assert score(shares) == pytest.approx((80 + 50 + 60 + 0) / 4)


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        ((50, 54), (49,), "tie (+3.0)"),
        ((50, 51), (50, 56), "tie (-2.5)"),
        ((50, 54), (47,), "+5.0"),
        ((50, 51), (55, 56), "-5.0"),
        ((50,), (49,), "+1.0, on one seed"),
    ],
)
def test_a_lead_within_the_wider_spread_is_a_tie(ours, theirs, verdict):
    assert str(lead(scoring(*ours), scoring(*theirs))) == verdict


def test_a_reference_takes_the_optimum_or_else_the_best_on_record():
    runs = [run((5, 4)), run((90, 3))]
    assert renewed(BOWL, runs, []) == (3, 10)
    assert renewed(BOWL, runs, [], Reference(1, 10)) == (1, 10)
    assert renewed(replace(BOWL, optimum=0), runs, []) == (0, 10)


def test_a_gap_is_measured_from_the_peers_early_on_or_is_relative_under_constraints():
    peers = [run((5, 4), (11, 1)), run((10, 6)), run((50, 2))]
    assert renewed(BOWL, peers, peers) == (1, 6)
    assert renewed(replace(BOWL, constraints=1, optimum=-200), peers, peers) == (-200, 0)


def test_every_suite_has_references_with_a_gap(tmp_path):
    committed = references.read()
    assert set(committed) == set(SUITES)
    assert all(-np.inf < each.best <= each.origin < np.inf for suite in committed.values() for each in suite.values())
    references.write(committed, tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == references.FILE.read_text()


def test_an_idle_worker_is_charged():
    meter = Meter(next(crowded([BOWL], workers=4)))
    for x in ([1, 1], [1, 1], [2, 2]):
        meter(x)
    meter.end_round()
    meter([0, 0])
    assert meter.improvements == [(1, 2), (5, 0)]


def test_a_front_is_judged_by_the_volume_that_it_lacks():
    front = Front([0, 0], [1, 1], volume=1.21)
    meter = Meter(replace(BOWL, evaluate=lambda x: (x, np.array([x[0] - 0.5])), constraints=1, front=front))
    for x in ([0, 0.55], [1, 0], [0.1, 0.6], [0, 0]):
        meter(x)
    assert meter.improvements == [(1, pytest.approx(0.5)), (4, pytest.approx(0))]


@pytest.mark.parametrize("legs", [1, 2])
def test_rounds_spend_the_whole_budget(legs):
    made = solvers.run("dfopt", next(crowded([BOWL], workers=4, rounds=6)), 0, legs=legs)
    assert made["evaluations"] == 24
    assert made["improvements"][0] == (1, 10)
