"""A simulator's curve, fitted to a file of measurements."""

import json

import pytest

#: a + b t, at other times than those measured, under a log and a header.
LINE = """echo "$@" >> calls.txt
awk -v a="$1" -v b="$2" 'BEGIN { print "5 steps"; print "time v(out)"
    for (t = 0; t <= 4; t += 0.8) print t, a + b * t }'"""
MEASURED = "time,v(out)\n0,1.1\n1,2.9\n2,5.1\n3,6.9\n"
OUTPUT = {"name": "line", "column": "v(out)", "against": "time", "fit": "measured.csv"}


@pytest.fixture
def run(cli, params, blackbox, tmp_path):
    blackbox(LINE)

    def invoke(measured=MEASURED, *flags, command="run", code=0, budget=8, **keys):
        (tmp_path / "measured.csv").write_bytes(measured if isinstance(measured, bytes) else measured.encode())
        path = params(x0=[0, 1], outputs=[OUTPUT | keys], max_evaluations=budget)
        return cli(command, path, *flags, code=code)

    return invoke


def test_the_summary_and_the_report_show_the_fit(run, cli, tmp_path):
    assert "standard error" in run().stdout
    result = json.loads(cli("status", "params.dfopt", "--json").stdout)
    assert (*result["x"], result["objective"]) == pytest.approx((1.06, 1.96, 0.032), abs=1e-4)
    assert result["standard_errors"] == pytest.approx([0.1058, 0.05657], rel=0.01)
    assert json.loads((tmp_path / "params.dfopt/result.json").read_text()).items() <= result.items()
    cli("report", "params.dfopt")
    page = (tmp_path / "params.dfopt/report.html").read_text()
    assert all(text in page for text in ("best fit", "measured", "residuals of line", "± 0.11"))


def test_a_fit_that_has_settled_is_not_said_to_need_more_budget(run):
    assert "is likely to help" not in run(budget=16).stdout


@pytest.mark.parametrize(
    ("measured", "keys"),
    [
        (
            "Bench 3\n\nV(OUT);note;Time [s]\nV;;s\n6,9;;3\n1,1;ok;0\n#N/A;;0,5\n2,9;;1\n5,1;;2\nTotal;;\n".encode(
                "utf-16"
            ),
            {},
        ),
        ("t\ty\r\n0\t1.1\r\n1\t2.9\r\n2\t5.1\r\n3\t6.9\r\n", {"column": 2, "against": 1}),
    ],
)
def test_the_measured_file_is_as_people_save_it(run, measured, keys):
    assert json.loads(run(measured, "--json", **keys).stdout)["objective"] == pytest.approx(0.032, abs=1e-6)


def test_other_weights_and_a_corrected_measurement_keep_the_evaluations(run, tmp_path):
    run()
    result = json.loads(run("time,v(out)\n0,1.06\n2,4.98\n3,7.94\n", "--json", sigma=0.5).stdout)
    assert len((tmp_path / "calls.txt").read_text().splitlines()) == 8 and 1 < result["objective"] < 4.01
    assert "measurements at new places" in run(MEASURED + "3.5,8\n", code=2).stderr


@pytest.mark.parametrize(
    ("measured", "keys", "code", "message"),
    [
        ("time,vout\n0,1\n", {}, 2, "measured.csv:1: no column is named v(out). Did you mean 'vout'?"),
        (MEASURED + "4,high\n", {}, 2, "measured.csv:6: 'high' is not a number"),
        (MEASURED, {"max": 3}, 2, "a residual has no limits"),
        (MEASURED, {"fit": None}, 2, "this needs `fit`"),
        (MEASURED, {"weight": 2, "sigma": 2}, 2, "Give one of the two"),
        (MEASURED + "5,11\n", {}, 1, "runs from 0 to 4, and was measured from 0 to 5"),
        (MEASURED, {"against": None}, 1, "has 6 rows"),
    ],
)
def test_what_does_not_fit_is_named(run, measured, keys, code, message):
    assert message in " ".join(run(measured, command="check", code=code, **keys).output.split())


def test_single_residuals_beside_a_constraint(cli, params, blackbox):
    blackbox('echo "$1 $1 $1"')
    outputs = [{"type": "residual", "equals": 1}, {"type": "residual", "equals": 5, "weight": 3}, {"max": 4}]
    result = json.loads(cli("run", params(x0=[0], outputs=outputs, max_evaluations=15), "--json").stdout)
    assert (result["x"][0], result["objective"]) == pytest.approx((4, 18), abs=1e-3)
