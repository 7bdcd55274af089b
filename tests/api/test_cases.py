"""Cases and fidelities, from Python."""

import math
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import dfopt

LOADS = [{"name": f"load {k}", "load": 1 + k / 10} for k in (3, 0, 9, 5, 1, 7)]
BOX = {"x0": [4.0, 4.0], "bounds": [(0.5, 5)] * 2}
LEVELS = {"name": "cells", "values": [10, 100], "cost": [0.05, 1]}


class Recorder:
    def __init__(self, function):
        self.function, self.calls = function, []

    def __call__(self, x, **constants):
        self.calls.append((tuple(x), *constants.values()))
        return self.function(x, **constants)

    def runs_of(self, x):
        return {call[1:] for call in self.calls if call[0] == tuple(x)}


def beam(x, load):
    return x.sum(), [load / (x[0] * x[1]) - 1]


def bowl(x, cells):
    return (x[0] - 2 - 1 / cells) ** 2 + (x[1] - 1) ** 2 + 10 / cells


@pytest.mark.parametrize(
    "keys", [{}, {"executor": ThreadPoolExecutor(4)}, {"block_size": 3, "schedule": "sync"}, {"algorithm": "mads"}]
)
def test_the_answer_has_been_run_in_every_case_and_no_run_twice(keys):
    fun = Recorder(beam)
    result = dfopt.minimize(fun, **BOX, cases=LOADS, max_evaluations=90, **keys)
    assert len(fun.runs_of(result.x)) == len(LOADS)
    assert len(set(fun.calls)) == len(fun.calls) == result.nfev == 90
    assert result.constraints[0] == beam(result.x, 1.9)[1][0] <= 0
    assert len({call[0] for call in fun.calls}) > 90 / len(LOADS)


def test_with_no_budget_it_converges_on_the_cases_that_bind():
    targets = [{"a": a, "b": b} for a, b in ((1, 0), (-1, 0), (0, 0.2), (0.1, 0.1))]
    result = dfopt.minimize(lambda x, a, b: (x[0] - a) ** 2 + (x[1] - b) ** 2, [3, 3], cases=targets)
    assert (result.stop_reason, result.fun) == ("converged", pytest.approx(1, abs=1e-6))


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("over", ["worst", "mean"])
def test_how_objectives_combine(over, maximize):
    def fun(x, load):
        return (-1 if maximize else 1) * (x[0] - load) ** 2

    result = dfopt.minimize(fun, [0.0], cases=LOADS, over=over, maximize=maximize, max_evaluations=40)
    values = [fun(result.x, case["load"]) for case in LOADS]
    assert result.fun == pytest.approx(np.mean(values) if over == "mean" else min(values) if maximize else max(values))


def test_a_limit_on_both_sides_holds_in_every_case():
    outputs = ["obj", {"name": "bias", "min": 1, "max": 4}]
    result = dfopt.minimize(
        lambda x, load: (x[0], x[0] * load), [2.0], outputs=outputs, cases=LOADS, max_evaluations=80
    )
    assert 1 <= result.x[0] < 1.01


@pytest.mark.parametrize("over", ["worst", "mean"])
def test_one_failed_case_is_never_passed_over(over):
    def fun(x, load):
        return math.nan if load == 1.1 and x[0] < 2 else x[0] * load

    result = dfopt.minimize(fun, [4.0], bounds=[(0, 5)], cases=LOADS, over=over, max_evaluations=120)
    assert 2 <= result.x[0] < 4 and result.nfailed


def test_a_start_that_fails_in_one_case_is_left():
    def fun(x, load):
        return math.nan if load == 1.5 and x[0] > 3.5 else x[0]

    assert dfopt.minimize(fun, [4.0], bounds=[(0, 5)], cases=LOADS, max_evaluations=60).x[0] <= 3.5


def test_an_added_case_keeps_what_was_paid_for(tmp_path):
    fun = Recorder(beam)
    first = dfopt.minimize(fun, **BOX, cases=LOADS, max_evaluations=60, out=tmp_path)
    more = [{"load": 2.5}, *reversed(LOADS)]
    second = dfopt.minimize(fun, **BOX, cases=more, max_evaluations=130, out=tmp_path)
    assert fun.calls[60] == (tuple(first.x), 2.5)
    assert len(set(fun.calls)) == len(fun.calls) == 130
    assert second.success and second.x.prod() >= 2.5


def test_runs_of_a_case_that_is_gone_are_never_taken_for_another(tmp_path):
    dfopt.minimize(beam, **BOX, cases=LOADS, max_evaluations=30, out=tmp_path)
    result = dfopt.minimize(lambda x: beam(x, 9), **BOX, max_evaluations=5, out=tmp_path)
    assert len(result.history["objective"]) == 5


@pytest.mark.parametrize("keys", [{"cases": LOADS}, {"fidelity": LEVELS}], ids=["cases", "fidelity"])
def test_a_resumed_run_is_the_unbroken_one(tmp_path, keys):
    whole, broken = (Recorder(beam if "cases" in keys else bowl) for _ in range(2))
    keys = BOX | keys | {"max_evaluations": 60 if "cases" in keys else 6}
    dfopt.minimize(whole, **keys)
    for stop in (3, 17, 40, math.inf):
        dfopt.minimize(broken, **keys, out=tmp_path, callback=lambda _, stop=stop: len(broken.calls) >= stop)
    assert broken.calls == whole.calls


@pytest.mark.parametrize("keys", [{"stochastic": True}, {"outputs": ["obj", "obj"]}, {"keep_away": {"distance": 0.1}}])
def test_where_no_case_can_be_spared_each_design_has_all(keys):
    def function(x, load):
        f = (x[0] - load) ** 2
        return (f, (x[0] - 3) ** 2) if "outputs" in keys else f

    fun = Recorder(function)
    result = dfopt.minimize(fun, [4.0], bounds=[(0, 5)], cases=LOADS[:2], max_evaluations=40, **keys)
    assert all(len(fun.runs_of(call[0])) == 2 for call in fun.calls)
    assert np.ravel(result.fun)[0] == pytest.approx(max((result.x[0] - load) ** 2 for load in (1, 1.3)), abs=0.05)


def test_a_cheap_run_is_charged_its_share_and_is_never_the_answer():
    fun = Recorder(bowl)
    result = dfopt.minimize(fun, **BOX, fidelity=LEVELS, max_evaluations=10)
    counts = defaultdict(int)
    for _, cells in fun.calls:
        counts[cells] += 1
    assert 10 <= counts[100] + 0.05 * counts[10] + 1e-9 < 11 and counts[10] > 20
    assert result.fun == bowl(result.x, 100) and (100,) in fun.runs_of(result.x)
    assert result.history["cells"] == [cells for _, cells in fun.calls]


@pytest.mark.parametrize("cheap", [lambda x: -bowl(x, 100), lambda x: math.nan, lambda x: 1.0, lambda x: bowl(x, 1)])
def test_whatever_the_cheap_level_says_a_converged_answer_is_the_true_optimum(cheap):
    result = dfopt.minimize(lambda x, cells: bowl(x, 100) if cells == 100 else cheap(x), **BOX, fidelity=LEVELS)
    assert (result.stop_reason, result.x) == ("converged", pytest.approx([2.01, 1], abs=1e-4))


def test_cases_and_a_fidelity_together():
    fun = Recorder(lambda x, load, cells: beam(x, load * (1 - 1 / cells)))
    result = dfopt.minimize(fun, **BOX, cases=LOADS, fidelity=LEVELS, max_evaluations=40)
    assert fun.runs_of(result.x) >= {(case["load"], 100) for case in LOADS}
    assert result.success and result.fun < 8


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cases": [{"load": 1}, {"load": 1.0}]}, r"cases\[1\].*same constants"),
        ({"cases": [{"load": 1}, {"name": "other"}]}, "has no load"),
        ({"cases": [{"name": "a", "load": 1}, {"name": "a", "load": 2}]}, "two cases are named a"),
        ({"cases": [{"name": "a"}]}, "needs a constant"),
        ({"over": "mean"}, "no cases"),
        ({"fidelity": LEVELS | {"cost": [1, 0.05]}}, "truth last"),
        ({"fidelity": LEVELS | {"cost": [1]}}, "1 costs for 2 levels"),
        ({"fidelity": LEVELS, "stochastic": True}, "needs its true run"),
        ({"cases": LOADS, "surrogate": sum}, "knows no case"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ValueError, match=message):
        dfopt.minimize(lambda x, **_: 0.0, [1.0], **keys)


def test_a_function_that_cannot_take_the_constants_is_refused():
    with pytest.raises(TypeError, match=r"fun\(x, load=\.\.\.\)"):
        dfopt.minimize(lambda x: 0.0, [1.0], cases=LOADS)
