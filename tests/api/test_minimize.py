import doctest
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize

import dfopt
from dfopt import _minimize, _optimizer
from dfopt._options import MinimizeOptions


def bowl(x, center=(1.0, 2.0)):
    return float(np.sum((x - center) ** 2))


def test_the_default_finds_a_constrained_minimum_in_silence(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    result = dfopt.minimize(
        lambda x: (bowl(x), [x[0] - 0.5]), [0, 0], bounds=[(None, 5), (-math.inf, 1.5)], max_evaluations=200
    )
    assert result.success
    assert result.x == pytest.approx([0.5, 1.5], abs=0.02)
    assert (result.fun, result.constraints.tolist()) == (bowl(result.x), [result.x[0] - 0.5])
    assert result.nfev <= 200
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


def test_exceptions_and_nan_are_failed_evaluations():
    def fragile(x):
        if x[0] > 0.5:
            raise OSError
        return math.nan if x[1] > 1 else bowl(x)

    result = dfopt.minimize(fragile, [0, 0], max_evaluations=60, algorithm="mads")
    assert result.success
    assert result.nfailed > 0
    assert result.fun < 2


def test_a_function_that_never_works_is_quoted_in_the_message():
    result = dfopt.minimize(lambda x: x[5], [0], max_evaluations=5)
    assert not result.success
    assert math.isnan(result.fun)
    assert "IndexError: index 5 is out of bounds" in result.message


def test_a_function_that_stops_working_is_no_success():
    answers = iter([3.0, 2.0, 1.0])
    result = dfopt.minimize(lambda x: next(answers), [0, 0], max_evaluations=900, algorithm="mads")
    assert (result.success, result.stop_reason, result.fun) == (False, "failing", 1)
    assert "StopIteration" in result.message


@pytest.mark.parametrize("error", [KeyboardInterrupt, SystemExit])
def test_a_base_exception_passes_through_and_the_same_call_resumes(tmp_path, error):
    calls = []

    def interrupted_once(x):
        calls.append(x)
        if len(calls) == 10:
            raise error
        return bowl(x)

    options = {"max_evaluations": 20, "algorithm": "mads"}
    with pytest.raises(error):
        dfopt.minimize(interrupted_once, [0, 0], out=tmp_path, **options)
    resumed = dfopt.minimize(interrupted_once, [0, 0], out=tmp_path, **options)
    assert len(calls) == 21
    assert resumed.x.tolist() == dfopt.minimize(bowl, [0, 0], **options).x.tolist()


def test_another_problem_is_refused_in_pythons_words(tmp_path):
    dfopt.minimize(bowl, [0, 0], out=tmp_path / "run", max_evaluations=2)
    with pytest.raises(RuntimeError, match="fresh=True"):
        dfopt.minimize(np.sum, [0, 0, 0], out=tmp_path / "run", max_evaluations=2)
    assert dfopt.minimize(np.sum, [0, 0, 0], out=tmp_path / "run", max_evaluations=3, fresh=True).nfev == 3


def stop_by_raising(result):
    if result.nfev == 4:
        raise StopIteration
    return "anything else"


@pytest.mark.parametrize("callback", [lambda result: result.nfev == 4, stop_by_raising])
def test_a_callback_can_stop_the_run(callback):
    result = dfopt.minimize(bowl, [0, 0], callback=callback)
    assert (result.nfev, result.stop_reason) == (4, "callback")


def test_a_callback_sees_the_best_so_far_after_each_evaluation():
    values, seen = [], []
    dfopt.minimize(lambda x: values.append(bowl(x)) or values[-1], [0, 0], max_evaluations=9, callback=seen.append)
    assert [result.fun for result in seen] == np.minimum.accumulate(values).tolist()


@pytest.mark.parametrize(
    "keywords",
    [
        {"x0": np.array([0.5, 1]), "bounds": np.array([[0, 1], [0, 2]]), "max_evaluations": np.int64(1)},
        {"x0": (0.5, 1), "bounds": scipy.optimize.Bounds(0, 2)},
        {"bounds": zip([0, 0], [1, 2], strict=True)},
        {"lower": 0, "upper": [1, 2]},
        {"variables": {"a": {"start": 0.5}, "b": {"start": 1, "type": "integer"}}},
        {"x0": [0.5, 1], "linear_constraints": scipy.optimize.LinearConstraint([[1, 1]], ub=2)},
    ],
)
def test_ways_to_state_a_problem(keywords):
    assert dfopt.minimize(bowl, args=([0, 0],), **{"max_evaluations": 1} | keywords).fun == 1.25


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_evaluatons": 5}, "Did you mean 'max_evaluations'"),
        ({"bounds": [0, 1, 2]}, "a .lower, upper. pair for each variable"),
        ({"bounds": [(1, 2)] * 2}, "outside the bounds"),
        ({"bounds": [(0, 1)] * 2, "lower": 0}, "either"),
        ({"fresh": True}, "without `out`"),
    ],
)
def test_mistakes_are_value_errors_with_a_remedy(keywords, message):
    with pytest.raises(ValueError, match=message):
        dfopt.minimize(bowl, [0, 0], **keywords)


def test_a_surrogate_orders_the_poll_at_no_cost(caplog):
    options = {"algorithm": "cs", "ordering": "surrogate", "max_evaluations": 2}
    assert dfopt.minimize(bowl, [0, 0], args=([0, -5],), surrogate=bowl, **options).x.tolist() == [0, -1]
    assert dfopt.minimize(bowl, [0, 0], surrogate=lambda x: x[7], **options).nfev == 2
    assert caplog.text.count("the surrogate failed (IndexError") == 1


def test_an_executor_is_used_and_left_open():
    with ThreadPoolExecutor(2) as executor:
        assert dfopt.minimize(bowl, [0, 0], executor=executor, max_evaluations=12).nfev == 12
        assert executor.submit(int).result() == 0


def test_every_keyword_is_documented():
    for name, field in MinimizeOptions.model_fields.items():
        assert field.description
        assert f"\n{name}\n" in dfopt.minimize.__doc__


@pytest.mark.parametrize("module", [_minimize, _optimizer])
def test_the_docstrings_examples(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted
    assert not outcome.failed


def test_importing_dfopt_loads_nothing_heavy():
    heavy = {"numpy", "pydantic", "rich", "yaml", "jinja2", "psutil"}
    code = f"import sys, dfopt.cli.main; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_shapes_that_read_in_two_ways_are_warned_of():
    with pytest.warns(UserWarning, match=r"pair for each variable.*bounds=\[\(-5.0, 5.0\), \(-5.0, 5.0\)\]"):
        dfopt.minimize(sum, bounds=([-5, -5], [5, 5]))
    with pytest.warns(UserWarning, match="3 starts of one variable"):
        dfopt.minimize(sum, np.ones((3, 1)), max_evaluations=1)
    assert dfopt.minimize(sum, np.ones((3, 1)), bounds=[(0, 2)] * 3, max_evaluations=1).fun == 3


def test_a_start_just_outside_a_bound_is_shown_in_full():
    with pytest.raises(ValueError, match=r"9\.999999999999999e-05 is outside"):
        dfopt.minimize(sum, [9.999999999999999e-05], bounds=[(1e-4, 2)])


def test_other_args_make_a_saved_result_stale(tmp_path):
    def message(shift, **keywords):
        return dfopt.minimize(
            lambda x, by: x[0] + by, [0], args=(shift,), max_evaluations=2, out=tmp_path, **keywords
        ).message

    assert ["stale" in text for text in (message(1), message(2), message(2, same_results=True))] == [False, True, False]
