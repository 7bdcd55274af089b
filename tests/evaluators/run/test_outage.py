"""A run stops when everything fails, and only then."""

import json
import math
import random
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from dfopt import minimize
from dfopt.evaluators.run.outage import MIN_STREAK

OPTIONS = {"x0": [0.0] * 4, "bounds": [(-9, 9)] * 4, "algorithm": "mads", "max_evaluations": 150}


class Licensed:
    def __init__(self, licences=math.inf):
        self.licences = licences
        self.calls = []

    def __call__(self, x):
        self.calls.append(tuple(x))
        if len(self.calls) > self.licences:
            raise ConnectionError("no licence")
        return float(((x - 1.234) ** 2).sum())


def stop_reason(directory):
    return json.loads((directory / "result.json").read_text())["stop_reason"]


@pytest.mark.parametrize("schedule", ["async", "sync"])
def test_an_outage_stops_the_run_and_leaves_no_trace_once_it_is_over(tmp_path, schedule):
    whole, options = Licensed(), OPTIONS | {"schedule": schedule}
    expected = minimize(whole, **options)
    for licences in (30, 0):  # the second run finds the server still down
        down = Licensed(licences)
        assert minimize(down, **options, out=tmp_path).fun < math.inf
        assert (stop_reason(tmp_path), len(down.calls)) == ("failing", licences + MIN_STREAK + 1)
    up = Licensed()
    assert minimize(up, **options, out=tmp_path).fun == expected.fun
    assert up.calls == whole.calls[30:]
    assert not list(tmp_path.glob("failures/*"))


@pytest.mark.parametrize("change", [{}, {"seed": 1}])
def test_with_several_workers_every_point_of_the_outage_is_tried_again(tmp_path, change):
    with ThreadPoolExecutor(1) as executor:
        options = OPTIONS | {"workers": 4, "executor": executor, "out": tmp_path}
        down, up = Licensed(30), Licensed()
        minimize(down, **options)
        assert stop_reason(tmp_path) == "failing" and len(down.calls) < 100
        minimize(up, **options | change)
    assert json.loads((tmp_path / "result.json").read_text())["failed_evaluations"] == 0
    assert len(up.calls) == 120 and not set(up.calls) & set(down.calls[:30])
    assert not change or set(down.calls[30:]) <= {*up.calls, *down.calls[:30]}


def test_a_blackbox_that_works_at_one_point_alone_costs_few_rechecks(tmp_path):
    calls = Counter()

    def needle(x):
        calls[tuple(x)] += 1
        return math.nan if x.any() else 0.0

    minimize(needle, **OPTIONS, out=tmp_path)
    assert (stop_reason(tmp_path), calls.total()) == ("max_evaluations", 150)
    assert calls[0, 0, 0, 0] == 3 and len(calls) == 148


@pytest.mark.parametrize("seed", range(3))
def test_a_blackbox_that_mostly_fails_at_random_is_not_stopped(tmp_path, seed):
    luck = random.Random(seed)
    minimize(lambda x: math.nan if luck.random() < 0.8 else x @ x, **OPTIONS | {"x0": [5] * 4}, out=tmp_path)
    assert stop_reason(tmp_path) == "max_evaluations"


def test_the_command_gives_the_cause_even_when_quiet(dfopt, blackbox, params):
    blackbox("""echo >> calls.txt; [ "$(wc -l < calls.txt)" -le 5 ] && echo 1 || { echo 'no licence' >&2; exit 9; }""")
    message = dfopt("run", params(x0=[0, 0], algorithm="mads", max_evaluations=500), "--quiet", code=69).stderr
    assert "exit code 9: no licence" in message and "failures/26.log" in message


def test_retry_failed_evaluates_the_failed_points_first_and_no_other_again(dfopt, blackbox, params, tmp_path):
    blackbox("""
        case "$*" in *-*) [ -e mended ] || { echo "$@" >> failed.txt; exit 1; }; esac
        echo "$@" >> worked.txt; echo 1
    """)
    path = params(x0=[0, 0], algorithm="cs", max_evaluations=9)
    assert dfopt.json("run", path)["failed_evaluations"] == 4
    (tmp_path / "mended").touch()
    result = dfopt.json("run", path, "--retry-failed")
    assert (result["evaluations"], result["failed_evaluations"]) == (9, 0)
    assert (tmp_path / "worked.txt").read_text().splitlines()[5:] == (tmp_path / "failed.txt").read_text().splitlines()
