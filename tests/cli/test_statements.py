"""What the summary states is true, and answers the next question."""

import json

import numpy as np
import pytest
from scipy.optimize import minimize, rosen

import dfopt
from dfopt.core.errors import suggestion
from dfopt.evaluators.wording import number


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize("sign", [1, -1])
def test_prices_are_the_objectives_change_for_a_unit_of_each_limit(tmp_path, cli, sign):
    """The least of x + y + 3z with xy >= c and z >= b is 2 sqrt(c) + 3b."""
    dfopt.minimize(
        lambda x: (sign * (x[0] + x[1] + 3 * x[2]), x[0] * x[1], x[0]),
        [5, 3, 4],
        bounds=[(0.1, 9), (0.1, 9), (2, 9)],
        outputs=[{"name": "cost"}, {"name": "area", "min": 4}, {"name": "width", "max": 8}],
        maximize=sign < 0,
        max_evaluations=80,
        out=tmp_path / "run",
    )
    prices = json.loads((tmp_path / "run/result.json").read_text())["prices"]
    assert prices == pytest.approx({"area": 0.5 * sign, "x3": 3 * sign}, rel=0.02)
    assert f"area 4 3.96 {-0.02 * sign:+}" in flat(cli("status", "run").stdout)


def test_no_price_is_given_before_the_slopes_are_known(tmp_path):
    dfopt.minimize(lambda x: x.sum(), [1, 5, 5], bounds=(1, 9), max_evaluations=2, out=tmp_path)
    assert set(json.loads((tmp_path / "result.json").read_text())["prices"].values()) == {None}


def test_another_design_that_is_as_good_is_shown(tmp_path, cli):
    def wells(x):
        return 10 + (x[0] ** 2 - 1) ** 2 + 0.01 * x[0]

    dfopt.minimize(wells, [[3], [-1], [1]], bounds=[(-3, 3)], max_evaluations=3, out=tmp_path / "run")
    assert "best evaluation 3 objective 9.99 10.01 x1 -1 1" in flat(cli("status", "run").stdout)


def test_the_best_is_named_by_the_number_of_its_folder(cli, blackbox, tmp_path):
    second_is_in = f"""grep -qs '"trial":2' {tmp_path}/p.dfopt/journal.jsonl"""
    blackbox(f'while [ "$DFOPT_EVALUATION" = 1 ] && ! {second_is_in}; do sleep 0.05; done; echo $1')
    (tmp_path / "p.yaml").write_text("{command: ./bb, x0: [[1], [5]], workers: 2, max_evaluations: 2}")
    assert "found at evaluation 1." in cli("run", "p.yaml").stdout


def test_a_variable_that_matters_only_elsewhere_is_not_called_idle(tmp_path, cli):
    points = [[load, arm, tint] for load in (0, 1) for arm in (0, 1) for tint in (0, 1)]
    dfopt.minimize(lambda x: x[0] * (1 + x[1]), points, max_evaluations=8, out=tmp_path / "run")
    assert "Never changed an output: x3 (moved" in flat(cli("status", "run").stdout)


def test_an_imported_sum_goes_when_the_measurements_change(cli, blackbox, tmp_path):
    blackbox("""awk -v a=$1 'BEGIN { print "t u"; for (t = 0; t < 4; t++) print t, a * t }'""")
    (tmp_path / "m.csv").write_text("t,u\n1,2\n2,4\n")
    (tmp_path / "old.csv").write_text("a,u\n2,0\n")
    (tmp_path / "p.yaml").write_text(
        "{command: ./bb, variables: {a: {start: 5}}, outputs: [{name: u, against: t, fit: m.csv}],"
        " warm_start: old.csv, max_evaluations: 1}"
    )
    assert json.loads(cli("run", "p.yaml", "--json").stdout)["objective"] == 0
    (tmp_path / "m.csv").write_text("t,u\n1,3\n2,4\n")
    again = cli("run", "p.yaml", "--json")
    assert json.loads(again.stdout)["objective"] == pytest.approx(40) and "earlier measurements" in again.stderr


def test_a_fitted_curve_is_kept_at_the_simulators_own_points(cli, blackbox, tmp_path):
    blackbox("""awk -v a=$1 'BEGIN { print "t u"; for (t = 0; t < 4; t++) print t, a * t * t }'""")
    (tmp_path / "m.csv").write_text("t,u\n0,0\n3,9\n")
    (tmp_path / "p.yaml").write_text(
        "{command: ./bb, x0: [[1], [2]], outputs: [{name: u, against: t, fit: m.csv}], max_evaluations: 2}"
    )
    cli("run", "p.yaml")
    entries = map(json.loads, (tmp_path / "p.dfopt/journal.jsonl").read_text().splitlines())
    assert [each["drawings"] for each in entries if "drawings" in each] == [{"u": [[0, 1, 2, 3], [0, 1, 4, 9]]}]


def test_lucky_draws_do_not_reach_a_target():
    draws, normal = iter([1.0, 1.1, 0.9, 1.0, 1.0, 1.0, -50.0]), np.random.default_rng(0).standard_normal

    def lucky(x):
        return next(draws, None) or 1 + 0.1 * normal()

    assert dfopt.minimize(lucky, [0, 0], stochastic=True, target=-20, max_evaluations=30).stop_reason != "target"


def test_one_pair_of_bounds_stands_for_all():
    result = dfopt.least_squares(lambda x: x - [-1.0, 2.0, 3.0], [1, 1, 1], bounds=(0, np.inf), max_evaluations=30)
    assert result.x == pytest.approx([0, 2, 3], abs=1e-3)


def test_scipys_bounds_for_a_fit_are_not_silently_misread():
    with pytest.warns(UserWarning, match="all lower and all upper"):
        dfopt.least_squares(lambda x: x - [3, 4], [1, 5], bounds=([0, 1], [5, 10]), max_evaluations=6)


def test_scipy_is_told_of_no_success_while_the_run_still_gains():
    cut = minimize(rosen, [-1.2, 1], method=dfopt.minimize, options={"maxfev": 6})
    done = minimize(lambda x: 1 + x @ x, [-1.2, 1], method=dfopt.minimize, options={"maxfev": 60})
    assert (cut.success, cut.status, done.success, done.status) == (False, 1, True, 0)
    assert dfopt.minimize(rosen, [-1.2, 1], max_evaluations=6).success


@pytest.mark.parametrize(("word", "meant"), [("corners", ""), ("wrokers", "workers"), ("max_evals", "max_evaluations")])
def test_only_a_near_key_is_suggested(word, meant):
    assert suggestion(word, ["workers", "max_evaluations"]) == (meant and f" Did you mean '{meant}'?")


def test_round_numbers_have_no_exponent():
    assert [number(value, 2) for value in (-304.0, 1234.5, 2e9, 3e-7)] == ["-300", "1200", "2e+09", "3e-07"]
