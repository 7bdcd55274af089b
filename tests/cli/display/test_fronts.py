"""Several objectives, `keep_away` and `max_total`, from the parameter file to every view."""

import csv
import io
import json

import pytest


@pytest.fixture
def beam(blackbox, params):
    blackbox("""awk "BEGIN { print $1 * $2, $1 * $2 ^ 3 * 1e6, $2 / $1 }" """)
    outputs = [{"name": "mass", "type": "obj"}, {"name": "stiffness", "maximize": True}, {"name": "aspect", "max": 3}]
    variables = {"width": {"lower": 1, "upper": 4}, "depth": {"lower": 1, "upper": 6}}
    # The front's ends are given, and the order of arrival steers nothing, so no view depends on the search's luck.
    keys = {"x0": [[2.5, 3.5], [1, 1], [4, 6]], "workers": 2, "schedule": "sync"}
    return params(variables=variables, outputs=outputs, max_evaluations=30, solution_file="sol.txt", **keys)


def test_every_view_gives_the_same_front(cli, beam, tmp_path):
    assert "minimize mass and maximize stiffness" in cli("check", beam).stdout
    summary = cli("run", beam).stdout
    result = json.loads((tmp_path / "params.dfopt/result.json").read_text())
    front = result["front"]
    assert f"The front has {len(front)} designs" in summary and len(front) > 10
    assert "balanced least mass greatest stiffness" in " ".join(summary.split())
    assert (front[0]["objectives"], front[-1]["objectives"]) == ([1, 1e6], [24, 8.64e8])
    assert {key: result[key] for key in ("x", "objectives", "constraints")} in front
    status = json.loads(cli("status", beam, "--json").stdout)
    assert (status["front"], status["x"]) == (front, result["x"])
    rows = csv.DictReader(io.StringIO(cli("export", beam, "--front").stdout))
    assert [[float(row["width"]), float(row["depth"])] for row in rows] == [design["x"] for design in front]
    lines = (tmp_path / "sol.txt").read_text().splitlines()
    assert [list(map(float, line.split()[:4])) for line in lines] == [d["x"] + d["objectives"] for d in front]
    assert "several objectives" in cli("compare", beam, code=2).stderr


def test_an_extra_output_becomes_an_objective_and_nothing_is_lost(cli, blackbox, params):
    blackbox("""awk "BEGIN { print $1 ^ 2, ($1 - 1) ^ 2 }" """)
    keys = {"x0": [2], "max_evaluations": 8}
    cli("run", params(**keys, outputs=[{"name": "a", "type": "obj"}, {"name": "b"}]))
    assert "no front" in cli("export", "params.yaml", "--front", code=2).stderr
    file = params(**keys, outputs=[{"name": name, "type": "obj"} for name in "ab"])
    result = json.loads(cli("run", file, "--json").stdout)
    assert result["evaluations"] == 8 and len(result["front"]) > 1


def test_every_view_keeps_away(cli, blackbox, params, tmp_path):
    blackbox("""awk "BEGIN { if ($1 < 0) exit 1; print $1 }" """)
    file = params(x0=[3], lower=-5, upper=5, keep_away={"distance": 1}, max_evaluations=40, solution_file="sol.txt")
    summary = cli("run", file, "--set", "algorithm=mads").stdout
    (x,) = json.loads((tmp_path / "params.dfopt/result.json").read_text())["x"]
    assert 0.5 < x < 1.2 and "not yet found" in " ".join(summary.split())
    assert json.loads(cli("status", file, "--json").stdout)["x"] == [x]
    assert float((tmp_path / "sol.txt").read_text().split()[0]) == x
    rows = csv.DictReader(io.StringIO(cli("export", file).stdout))
    assert min(float(row["x1"]) for row in rows if row["feasible"] == "true") == x


def test_a_total_ends_the_run_and_counts_across_resumes(cli, blackbox, params):
    blackbox('echo "$1" 2.5')
    for limit, evaluations in ((10, 4), (10, 4), (16, 7)):
        file = params(x0=[1], outputs=["obj", {"name": "hours"}], max_total={"hours": limit})
        result = json.loads(cli("run", file, "--json").stdout)
        assert (result["stop_reason"], result["evaluations"]) == ("max_total", evaluations)
