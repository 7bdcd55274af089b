"""Cases and fidelities through the commands, with a real program."""

import csv
import io
import json

import pytest

CASES = [{"name": "usual", "load": 1}, {"name": "heavy/wet", "load": 4}, {"name": "light", "load": 0.5}]
PROBLEM = {
    "command": "./bb {{ load }}",
    "cases": CASES,
    "x0": [4],
    "lower": 0.5,
    "upper": 5,
    "outputs": [{"name": "mass"}, {"name": "stress", "max": 2}],
    "max_evaluations": 30,
}
LEVELS = {"cases": None, "fidelity": {"name": "load", "values": [3.5, 4], "cost": [1, 4]}, "max_evaluations": 8}


@pytest.fixture(autouse=True)
def bar(blackbox):
    blackbox("""
        echo "$@" >> "$(dirname "$0")/calls.txt"
        echo "$1" > load.txt
        echo "$@" | awk '{ printf "mass = %.17g\\nstress = %.17g\\n", $2, $1 / $2 }'
    """)


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_every_view_tells_the_cases(cli, params, tmp_path):
    params(**PROBLEM)
    assert "case heavy/wet" in cli("check", "params.yaml").stdout
    summary = " ".join(cli("run", "params.yaml").stdout.split())
    assert "Active constraints: stress (in heavy/wet)" in summary
    rows = rows_of(cli("export", "params.dfopt").stdout)
    assert len(rows) == 30
    assert all(float(row["stress"]) == float(row["load"]) / float(row["x1"]) for row in rows)
    assert {(row["case"], row["load"]) for row in rows} == {(case["name"], str(case["load"])) for case in CASES}
    best = json.loads(cli("eval", "params.yaml", "--best", "--json").stdout)
    assert best["feasible"] and best["outputs"] == best["cases"]["heavy/wet"]
    cli("report", "params.dfopt")
    assert "The best design in each case" in (tmp_path / "params.dfopt" / "report.html").read_text()


@pytest.mark.parametrize("keys", [PROBLEM, PROBLEM | LEVELS], ids=["cases", "fidelity"])
def test_on_dask(dfopt, params, keys):
    pytest.importorskip("distributed")
    params(**keys, backend="dask", workers=2)
    result = dfopt.json("run", "params.yaml")
    assert result["outputs"]["stress"] == 4 / result["x"][0] <= 2


@pytest.mark.parametrize("keep", ["best", "all"])
def test_the_files_of_each_case_are_kept(cli, params, tmp_path, keep):
    params(**PROBLEM | {"command": f"{tmp_path}/bb {{{{ load }}}}"}, keep=keep)
    x = json.loads(cli("run", "params.yaml", "--json").stdout)["x"]
    for folder, load in (("usual", 1), ("2_heavy_wet", 4), ("light", 0.5)):
        kept = tmp_path / "params.dfopt" / "best" / folder
        assert float((kept / "load.txt").read_text()) == load
        assert json.loads((kept / "dfopt-point.json").read_text()) == {"x1": x[0]}


def test_only_the_true_level_is_kept(cli, params, tmp_path):
    params(**PROBLEM | LEVELS | {"command": f"{tmp_path}/bb {{{{ load }}}}"}, keep="best")
    assert "at load = 3.5" in " ".join(cli("run", "params.yaml").stdout.split())
    assert (tmp_path / "params.dfopt" / "best" / "load.txt").read_text() == "4\n"


def test_the_cost_is_learnt_from_the_times(cli, params, blackbox):
    blackbox('sleep "$1"; echo "$2"')
    params(
        command="./bb {{ pause }}", fidelity={"name": "pause", "values": [0, 0.3]}, x0=[1], lower=0, max_evaluations=3
    )
    cli("run", "params.yaml")
    assert len(rows_of(cli("export", "params.dfopt").stdout)) > 3


@pytest.mark.parametrize("keys", [PROBLEM, PROBLEM | LEVELS], ids=["cases", "fidelity"])
def test_ask_and_tell(cli, params, tmp_path, keys):
    params(**keys | {"command": None, "workers": 4})
    while rows := rows_of(cli("ask", "params.yaml").stdout):
        filled = [row | {"mass": row["x1"], "stress": float(row["load"]) / float(row["x1"])} for row in rows[::-1]]
        lines = [filled[0], *(row.values() for row in filled)]
        (tmp_path / "told.csv").write_text("\n".join(",".join(map(str, line)) for line in lines))
        cli("tell", "params.yaml", "told.csv")
    result = json.loads(cli("status", "params.dfopt", "--json").stdout)
    assert result["stop_reason"] == "max_evaluations" and result["outputs"]["stress"] == 4 / result["x"][0] <= 2


@pytest.mark.parametrize(
    ("row", "message"), [("1,4,light,,4,1", "this trial is of case usual"), (",3,,,3,1", "unclear which run")]
)
def test_a_told_row_must_say_its_case(cli, params, tmp_path, row, message):
    params(**PROBLEM | {"command": None})
    cli("ask", "params.yaml")
    (tmp_path / "told.csv").write_text(f"trial,x1,case,load,mass,stress\n{row}\n")
    assert message in " ".join(cli("tell", "params.yaml", "told.csv", code=2).stderr.split())


@pytest.mark.parametrize("source", ["params.dfopt", "runs.csv"])
def test_a_warm_start_has_each_run_in_its_case(cli, params, tmp_path, source):
    params(**PROBLEM)
    first = json.loads(cli("run", "params.yaml", "--json").stdout)
    (tmp_path / "runs.csv").write_text(cli("export", "params.dfopt").stdout)
    params("next.yaml", **PROBLEM | {"max_evaluations": 3}, warm_start=source)
    assert json.loads(cli("run", "next.yaml", "--json").stdout)["objective"] <= first["objective"]
    calls = (tmp_path / "calls.txt").read_text().splitlines()
    assert len(set(calls)) == len(calls) == 33


def test_a_constant_may_become_a_case(cli, params, tmp_path):
    params(**PROBLEM | {"cases": None, "constants": {"load": 1}, "max_evaluations": 10})
    cli("run", "params.yaml")
    params(**PROBLEM | {"max_evaluations": 40})
    assert json.loads(cli("run", "params.yaml", "--json").stdout)["x"][0] >= 2
    calls = (tmp_path / "calls.txt").read_text().splitlines()
    assert len(set(calls)) == len(calls) == 40


def test_a_sweep_runs_every_case(cli, params):
    params(**PROBLEM)
    assert "violates stress" in cli("sweep", "params.yaml", "--grid", "x1=1,3").stdout
    assert len(rows_of(cli("export", "params.dfopt").stdout)) == 6


def test_expressions_have_the_constants_of_their_run(cli, params):
    outputs = [{"name": "mass"}, {"name": "stress", "type": "extra"}, {"name": "use", "expr": "twice / x1", "max": 4}]
    params(**PROBLEM | {"outputs": outputs}, derived={"twice": "2 * load"})
    result = json.loads(cli("run", "params.yaml", "--json").stdout)
    assert result["outputs"]["use"] == 8 / result["x"][0] <= 4


@pytest.mark.parametrize(
    "data",
    [
        b"name,load\nusual,1\nheavy,4.5\n",
        "Load cases\r\n\r\nName;load (kN)\r\nusual;1\r\nheavy;4,5\r\n;\r\n".encode("utf-16"),
        b'\xef\xbb\xbf"name"\t"load"\n\nusual\t1\nheavy\t4.5',
    ],
)
def test_a_table_of_cases_as_people_save_it(cli, params, tmp_path, data):
    (tmp_path / "cases.csv").write_bytes(data)
    params(**PROBLEM | {"cases": "cases.csv"})
    found = json.loads(cli("eval", "params.yaml", "--json").stdout)["cases"]
    assert {name: outputs["stress"] for name, outputs in found.items()} == {"usual": 0.25, "heavy": 1.125}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,load\na,1\nb,4x\nc,2\n", "cases.csv:3: load: '4x' is not a number"),
        ("name,load\na,1\nb,\n", "cases.csv:3: cases[1]: this case has no load"),
        ("name,load\na,1\nb,2,3\n", "cases.csv:3: 3 cells under 2 names"),
        ("name,load\na,1\nb,1\n", "cases.csv:3: cases[1]: this has the same constants"),
        ("name,load,lode\na,1,1\n", "cases.csv:2: cases[0].lode: the simulator would never see lode"),
        ("a,1\nb,2\n", "cases.csv:1: no heads were found"),
        ("name,load\n", "cases.csv:1: no case follows"),
    ],
)
def test_a_bad_table_is_refused_with_its_line(cli, params, tmp_path, text, message):
    (tmp_path / "cases.csv").write_text(text)
    params(**PROBLEM | {"cases": "cases.csv"})
    assert message in " ".join(cli("run", "params.yaml", code=2).stderr.split())
    assert not (tmp_path / "calls.txt").exists()


@pytest.mark.parametrize("directory", ["shared", "private"])
def test_a_pattern_of_files(cli, params, blackbox, tmp_path, directory):
    blackbox('echo "$(cat "$1")"')
    for name, value in (("a 1", 3), ("b", 5)):
        (tmp_path / f"{name}.dat").write_text(str(value))
    keys = {"x0": [1], "over": "mean", "max_evaluations": 2, "working_directory": directory}
    params(command="./bb {{ case }}", cases="*.dat", **keys)
    assert json.loads(cli("run", "params.yaml", "--json").stdout)["objective"] == 4
    (tmp_path / "b.dat").write_text("7")
    assert "b.dat" in cli("status", "params.dfopt").output


def test_text_is_a_constant_for_placeholders_but_not_for_expressions(cli, params):
    params(command="echo {{ corner }} 1", x0=[1], constants={"corner": "ss"}, derived={"twice": "2 * corner"})
    assert "corner is text" in cli("check", "params.yaml", code=2).stderr
