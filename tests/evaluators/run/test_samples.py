import json
import logging

import pytest

import dfopt
from dfopt.evaluators.store.entries import Evaluation, Opening
from dfopt.evaluators.store.journal import read_journal


def bowl(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2


def entries(out, kind):
    return [entry for entry in read_journal(out / "journal.jsonl").entries if isinstance(entry, kind)]


def starts_paid_for(out):
    return [tuple(entry.x) for entry in entries(out, Evaluation) if entry.origin == "start"]


@pytest.fixture
def run(tmp_path):
    def minimize(budget, out=tmp_path, **keys):
        keys = {"lower": [-5, -5], "upper": [5, 5], "initial_samples": 12, "algorithm": "cs"} | keys
        dfopt.minimize(bowl, out=out, max_evaluations=budget, **keys)
        return starts_paid_for(out)

    return minimize


@pytest.mark.parametrize("change", [{"seed": 1}, {"upper": [5, 5.1]}, {"algorithm": "gps"}])
@pytest.mark.parametrize("start", [{}, {"x0": [4, 4]}])
@pytest.mark.parametrize("first_budget", [5, 15])
def test_a_change_pays_for_no_sample_again(run, change, start, first_budget):
    run(first_budget, **start)
    assert len(run(20, **start, **change)) == 12 + len(start)


def test_an_unfinished_hypercube_is_finished(run, tmp_path):
    run(5)
    assert run(15, algorithm="gps") == run(15, tmp_path / "unbroken")


def test_a_changed_run_keeps_its_start_and_can_be_replayed(run, tmp_path):
    first = run(5)[0]
    run(8, seed=1)
    assert len(run(20, seed=1)) == 12
    openings = entries(tmp_path, Opening)
    assert [opening.continues for opening in openings] == [False, False, True]
    assert {tuple(opening.problem["starts"][0]) for opening in openings} == {first}


def test_points_outside_the_new_bounds_do_not_count(run):
    run(15)
    assert len(run(30, lower=[6, 6], upper=[9, 9])) == 24


def test_a_count_that_was_raised_in_vain_is_reported(run, caplog):
    run(20)
    with caplog.at_level(logging.WARNING, "dfopt"):
        assert len(run(21, initial_samples=15)) == 12
    assert "the 20 evaluations so far count towards initial_samples" in caplog.text
    assert len(run(40, initial_samples=25)) == 12 + 4


def test_ask_and_tell_samples_each_slice_once():
    optimizer = dfopt.Optimizer(bounds=[(0, 8)], initial_samples=8)
    assert sorted(int(optimizer.ask()[0]) for _ in range(8)) == list(range(8))


@pytest.mark.parametrize(("budget", "drawn"), [(7, 2), (5, 5)])
def test_imported_results_count_unless_the_run_only_samples(dfopt, params, sphere, tmp_path, budget, drawn):
    (tmp_path / "old.csv").write_text("x1,x2,objective\n1,1,0.25\n2,1,2.25\n0.5,3,4\n9,9,136.25\n")
    params(lower=[0, 0], upper=[4, 4], initial_samples=5, warm_start="old.csv", max_evaluations=budget)
    assert json.loads(dfopt("run", "params.yaml", "--json").stdout)["evaluations"] == budget
    assert len(starts_paid_for(tmp_path / "params.dfopt")) == drawn
