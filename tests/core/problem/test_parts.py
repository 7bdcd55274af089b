"""Outputs that are the greatest of many numbers."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dfopt
from dfopt.core.problem.parts import KEPT, Parts
from dfopt.evaluators.store.entries import evaluations_of
from dfopt.evaluators.store.journal import read_journal

TIMES = np.linspace(-1, 1, 9)


@given(st.integers(2, 3000), st.sampled_from(["max", "min"]), st.integers(0, 9))
def test_the_extreme_is_kept_and_the_rest_is_bounded(count, take, seed):
    values = np.random.default_rng(seed).normal(size=count)
    parts = Parts.behind(values, take)
    heights = parts.sign * parts.at(np.arange(count))
    assert len(parts.values) <= 2 * KEPT and (parts.at(parts.kept) == values[parts.kept]).all()
    assert (heights >= parts.sign * values).all() and heights.max() == (parts.sign * values).max()


@pytest.mark.parametrize(("take", "maximize"), [("absmax", False), ("max", False), ("min", True)])
def test_the_least_greatest_error_of_a_line_is_found_exactly(take, maximize):
    def errors(x):
        rest = x[0] + x[1] * TIMES - TIMES**2
        return {"error": rest if take == "absmax" else np.r_[rest, -rest]}

    outputs = [{"name": "error", "take": take, "maximize": maximize}]
    result = dfopt.minimize(errors, [2.0, 1.0], outputs=outputs, max_evaluations=25)
    assert (abs(result.fun), result.x) == (pytest.approx(0.5), pytest.approx([0.5, 0], abs=1e-6))


@pytest.mark.parametrize("elements", [6, 100_000])
def test_a_limit_on_every_element_and_a_small_journal(tmp_path, elements):
    owners, places = np.arange(elements) * 6 // elements, np.random.default_rng(0).permutation(elements) / elements

    def beam(x):
        return {"mass": x.sum(), "stress": (1 + owners) / x[owners] * (1 - 0.5 * places * (elements > 6))}

    outputs = [{"name": "mass"}, {"name": "stress", "take": "max", "max": 1}]
    result = dfopt.minimize(beam, [9] * 6, bounds=[(0.5, 10)] * 6, outputs=outputs, max_evaluations=60, out=tmp_path)
    assert result.success and result.fun == pytest.approx(21, rel=0.01)
    assert (tmp_path / "journal.jsonl").stat().st_size < 60 * 6000
    assert evaluations_of(read_journal(tmp_path / "journal.jsonl").entries)[0].outcome.parts[1].count == elements


def test_rows_that_change_fall_back_to_the_one_number():
    rng = np.random.default_rng(0)

    def fun(x):
        return np.append(np.sum((x - 1) ** 2), -rng.random(rng.integers(1, 30)))

    assert dfopt.minimize(fun, [3.0, 3.0], outputs=[{"name": "f", "take": "max"}], max_evaluations=40).fun < 1e-6


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("stress = 1 -7 3", {}),
        ("elem stress\n1 1\n2 -7\n3 3", {}),
        ('{"a": {"s": [[1, -7], [3]]}}', {"json": "a.s"}),
        ("s 1\ns -7\ns 3", {"regex": r"s (\S+)"}),
    ],
)
def test_the_numbers_behind_what_a_command_prints_are_journalled(cli, params, tmp_path, text, keys):
    (tmp_path / "out.txt").write_text(text + "\n")
    params(command=["sh", "-c", "cat out.txt"], x0=[1], outputs=[{"name": "stress", "take": "absmax"} | keys])
    assert json.loads(cli("run", "params.yaml", "--json", "--set", "max_evaluations=1").stdout)["objective"] == 7
    (evaluation,) = evaluations_of(read_journal(tmp_path / "params.dfopt" / "journal.jsonl").entries)
    assert evaluation.outcome.parts[0].values.tolist() == [1, -7, 3, -1, 7, -3]


@pytest.mark.parametrize(
    ("returned", "message"),
    [({"mas": 1}, "no mass. Did you mean 'mas'?"), ({"mass": [1, 2]}, "`take`"), ({"mass": np.nan}, "mass is nan")],
)
def test_a_dict_that_does_not_fit_fails_the_point(returned, message):
    assert message in dfopt.minimize(lambda _: returned, [1.0], outputs=[{"name": "mass"}], max_evaluations=1).message
