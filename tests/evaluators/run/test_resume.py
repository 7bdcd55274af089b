"""Resuming. A journal cut after any line is what a kill at any moment leaves."""

import json
import math
import random
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from dfopt import minimize
from dfopt.evaluators.errors import ProblemChangedError
from dfopt.evaluators.store.entries import Evaluation
from dfopt.evaluators.store.journal import read_journal

BOX = {"x0": [0.0, 0.0], "bounds": [(-4, 4), (-4, 4)], "algorithm": "mads"}


@pytest.fixture(autouse=True)
def without_fsync(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)


class Bowl:
    """A constrained bowl that fails on one side, and notes its calls."""

    def __init__(self, jitter=0.0):
        self.calls = []
        self._jitter = jitter

    def __call__(self, x):
        self.calls.append(tuple(x))
        time.sleep(self._jitter * random.random())
        return (math.nan if x[1] < -0.5 else (x[0] - 1.3) ** 2 + (x[1] - 2.1) ** 2), [x[0] + x[1] - 3]


def points(directory):
    entries = read_journal(directory / "journal.jsonl").entries
    return [(e.trial, *e.x) for e in entries if isinstance(e, Evaluation)]


def result(directory):
    return json.loads((directory / "result.json").read_text()) | {"seconds": 0}


def cuts(whole, step=1):
    """Run directories that each hold the first lines of a journal, and half of the next."""
    lines = (whole / "journal.jsonl").read_bytes().splitlines(keepends=True)
    for count in sorted({*range(0, len(lines), step), *range(len(lines) - 4, len(lines))}):
        cut = whole.with_name(f"cut{count}")
        cut.mkdir()
        (cut / "journal.jsonl").write_bytes(b"".join(lines[:count]) + lines[count][:40])
        yield cut


@pytest.mark.parametrize(
    "options",
    [
        {"max_evaluations": 25},
        {"max_evaluations": 25, "algorithm": "auto"},
        {"max_evaluations": 25, "block_size": 3},
        {"max_evaluations": 25, "block_size": 3, "schedule": "sync"},
        {"max_iterations": 5, "block_size": 3},
        {"max_iterations": 5, "block_size": 4, "schedule": "sync"},
        {"target": 1.0, "block_size": 4},
        {"min_frame_size": 0.1, "algorithm": "gps"},
    ],
    ids=str,
)
def test_with_one_worker_a_killed_run_ends_exactly_as_a_whole_one(tmp_path, options):
    whole = Bowl()
    minimize(whole, **BOX | options, out=tmp_path / "whole")
    for cut in cuts(tmp_path / "whole", step=4):
        recorded, rest = len(points(cut)), Bowl()
        minimize(rest, **BOX | options, out=cut)
        assert rest.calls == whole.calls[recorded:]
        assert result(cut) == result(tmp_path / "whole")


@pytest.mark.parametrize("options", [{"max_evaluations": 30}, {"max_iterations": 6, "block_size": 2}], ids=str)
def test_so_does_a_sync_run_with_several_workers_whatever_the_timing(tmp_path, options):
    with ThreadPoolExecutor(3) as executor:
        options = BOX | options | {"schedule": "sync", "workers": 3, "executor": executor}
        minimize(Bowl(0.002), **options, out=tmp_path / "whole")
        for cut in cuts(tmp_path / "whole", step=4):
            minimize(Bowl(0.002), **options, out=cut)
            assert sorted(points(cut)) == sorted(points(tmp_path / "whole"))
            assert result(cut) == result(tmp_path / "whole")


def test_an_async_run_pays_for_nothing_twice(tmp_path):
    with ThreadPoolExecutor(3) as executor:
        options = BOX | {"max_evaluations": 30, "workers": 3, "executor": executor}
        minimize(Bowl(0.002), **options, out=tmp_path / "whole")
        for cut in cuts(tmp_path / "whole", step=7):
            recorded, rest = [point[1:] for point in points(cut)], Bowl(0.002)
            minimize(rest, **options, out=cut)
            assert len({*recorded, *rest.calls}) == len(recorded) + len(rest.calls) == 30


def test_a_finished_run_evaluates_and_writes_nothing_until_its_budget_is_raised(tmp_path):
    whole, parts = Bowl(), Bowl()
    minimize(whole, **BOX, max_evaluations=40)
    minimize(parts, **BOX, max_evaluations=15, out=tmp_path)
    files = [tmp_path / "journal.jsonl", tmp_path / "result.json"]
    before = [path.read_bytes() for path in files]
    minimize(parts, **BOX, max_evaluations=15, out=tmp_path)
    assert [path.read_bytes() for path in files] == before and len(parts.calls) == 15
    minimize(parts, **BOX, max_evaluations=40, out=tmp_path)
    assert parts.calls == whole.calls


@pytest.mark.parametrize(
    "change", [{"seed": 5}, {"algorithm": "gps"}, {"block_size": 2}, {"bounds": [(-1, 0.5), (-1, 1)]}, {"x0": [1, 1]}]
)
def test_changed_settings_keep_the_evaluations_and_resume_in_their_turn(tmp_path, change):
    bowl, options = Bowl(), BOX | change | {"max_evaluations": 40}
    minimize(bowl, **BOX, max_evaluations=20, out=tmp_path / "whole")
    best = minimize(bowl, **options, out=tmp_path / "whole")
    assert len(set(bowl.calls)) == len(bowl.calls) == best.nfev == 40
    assert [point[0] for point in points(tmp_path / "whole")] == list(range(1, 41))
    lower, upper = np.transpose(options["bounds"])
    assert all((lower <= x).all() and (x <= upper).all() for x in [best.x, *bowl.calls[20:]])
    *_, cut, _ = cuts(tmp_path / "whole", step=100)
    minimize(bowl, **options, out=cut)
    assert points(cut) == points(tmp_path / "whole")


def test_a_damaged_evaluation_is_the_only_one_that_may_be_paid_for_again(tmp_path):
    first, second = Bowl(), Bowl()
    minimize(first, **BOX, max_evaluations=20, out=tmp_path)
    lines = (tmp_path / "journal.jsonl").read_bytes().splitlines(keepends=True)
    (tmp_path / "journal.jsonl").write_bytes(b"".join([*lines[:5], b"\xff\x00\n", *lines[6:]]))
    assert minimize(second, **BOX, max_evaluations=30, out=tmp_path).nfev == 30
    assert len(second.calls) == 11 and set(first.calls) & set(second.calls) <= {first.calls[4]}


def test_a_journal_without_its_opening_is_kept_unless_it_cannot_be_this_problem(tmp_path):
    minimize(Bowl(), **BOX, max_evaluations=10, out=tmp_path)
    (tmp_path / "journal.jsonl").write_bytes(b"?" + (tmp_path / "journal.jsonl").read_bytes()[1:])
    with pytest.raises(ProblemChangedError):
        minimize(sum, [0, 0, 0], max_evaluations=12, out=tmp_path)
    rest = Bowl()
    minimize(rest, **BOX, max_evaluations=12, out=tmp_path)
    assert len(rest.calls) == 2


def test_the_command_names_each_change_and_each_damage(dfopt, sphere, params, tmp_path):
    keys = {"x0": [0, 0], "algorithm": "mads", "max_evaluations": 5}
    dfopt("run", params(**keys), code=0)
    journal = tmp_path / "params.dfopt/journal.jsonl"
    before = journal.read_bytes()
    message = dfopt("run", params(**keys | {"command": "./bb 1", "x0": [0], "outputs": ["obj", "pb"]}), code=2).stderr
    assert all(word in message for word in ("was `./bb`, is now `./bb 1`", "variable x2 is gone", "--fresh"))
    assert journal.read_bytes() == before

    sphere.write_text(sphere.read_text() + "# edited\n")
    journal.write_bytes(before.replace(b'"trial":2', b'"trial":7'))
    message = dfopt("run", params(**keys), "--quiet", code=0).stderr
    assert "./bb has changed" in message and "damaged at line 3" in message

    assert dfopt.json("run", params(**keys | {"x0": [0]}), "--fresh")["evaluations"] == 5
    assert (tmp_path / "params.dfopt.old-1/journal.jsonl").exists()

    journal.write_bytes(newer := journal.read_bytes().replace(b'"format":1', b'"format":99'))
    assert "newer dfopt" in dfopt("run", "params.yaml", code=2).stderr
    assert journal.read_bytes() == newer


def test_a_finished_run_stays_finished_after_an_upgrade(tmp_path, monkeypatch):
    options, again = BOX | {"min_frame_size": 0.1, "out": tmp_path}, Bowl()
    first = minimize(Bowl(), **options)
    monkeypatch.setattr("dfopt.evaluators.run.resume.version", lambda _: "99.0")
    second = minimize(again, **options)
    assert (again.calls, second.stop_reason, second.nfev) == ([], "converged", first.nfev)


def test_mending_a_blackbox_that_never_worked_starts_again(dfopt, blackbox, params):
    path = params(x0=[0], algorithm="mads", max_evaluations=3)
    blackbox("exit 1")
    dfopt("run", path, code=1)
    blackbox("echo 7")
    result = dfopt.json("run", path)
    assert (result["x"], result["evaluations"], result["failed_evaluations"]) == ([0], 3, 0)
