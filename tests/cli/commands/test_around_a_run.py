"""`sweep`, `eval`, `stop`, `keep`, and which variables matter."""

import json
import platform
import subprocess

import pytest

VARIABLES = {"a": {"start": 2, "lower": -4, "upper": 4}, "b": {"start": 2, "lower": -4, "upper": 4}}


def calls(tmp_path):
    return [tuple(map(float, line.split())) for line in (tmp_path / "calls.txt").read_text().splitlines()]


def test_a_sweep_evaluates_just_its_points_once_and_the_run_builds_on_them(cli, sphere, params, tmp_path):
    file = params(variables=VARIABLES, max_evaluations=3, workers=2)
    listing = cli("sweep", file, "--grid", "a=0.5,3", "--grid", "b=-1:1:3").stdout
    assert sorted(calls(tmp_path)) == [(a, b) for a in (0.5, 3) for b in (-1, 0, 1)]
    assert "3 -1 10.25" in " ".join(listing.split())
    cli("sweep", file, "--grid", "a=0.5,1", "--grid", "b=1")
    assert json.loads(cli("sweep", file, "--samples", 5, "--json").stdout)["stop_reason"] == "swept"
    assert len(calls(tmp_path)) == 12
    result = json.loads(cli("run", file, "--set", "max_evaluations=16", "--json").stdout)
    assert (result["x"], result["evaluations"], len(set(calls(tmp_path)))) == ([0.5, 1], 16, 16)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sweep"], "either --grid or --samples"),
        (["sweep", "--grid", "aa=1"], "Did you mean 'a'"),
        (["sweep", "--grid", "a=1,9"], "9 is outside the bounds"),
        (["sweep", "--grid", "a=1,,2"], "is not a number"),
        (["sweep", "--grid", "a=0:1:9999", "--grid", "b=0:1:9999"], "pass the limit"),
        (["sweep", "--samples", 10**12], "pass the limit"),
        (["eval", "--at", "a"], "is not NAME=VALUE"),
        (["eval", "--at", "a=1", "--at", "a=2"], "given twice"),
        (["eval", "--best"], "there is no run here"),
        (["eval", "--keep", "."], "would be overwritten"),
        (["stop"], "there is no run here"),
    ],
)
def test_refusals(cli, sphere, params, tmp_path, arguments, message):
    assert message in cli(arguments[0], params(variables=VARIABLES), *arguments[1:], code=2).stderr
    assert not (tmp_path / "calls.txt").exists()


@pytest.fixture
def writer(blackbox):
    blackbox("""echo "$1 $2" > design; awk "BEGIN { print 100 * ($1 - 1) ^ 2 + $2 ^ 2, 1 - $2 }" """)


def design(folder):
    return list(map(float, (folder / "design").read_text().split()))


def test_the_best_files_stay_and_the_best_runs_again(cli, writer, params, tmp_path):
    outputs = [{"name": "loss", "type": "obj"}, {"name": "gap", "max": 0}]
    file, run = (
        params(variables=VARIABLES, outputs=outputs, keep="best", max_evaluations=30, workers=2, schedule="sync"),
        tmp_path / "params.dfopt",
    )
    summary = " ".join(cli("run", file).stdout.split())
    result = json.loads((run / "result.json").read_text())
    assert [design(path.parent) for path in run.rglob("design")] == [design(run / "best")] == [result["x"]]
    assert "step loss gap" in summary and "b +0.08 +0.17 -0.08" in summary and "a +0.08 +0.64 none" in summary
    journal = (run / "journal.jsonl").read_bytes()
    again = json.loads(cli("eval", file, "--best", "--json").stdout)
    assert [again[key] for key in ("x", "objective", "outputs")] == [
        result[key] for key in ("x", "objective", "outputs")
    ]
    assert "violates gap" in cli("eval", file, "--best", "--at", "b=0", "--keep", "final").stdout
    assert design(tmp_path / "final") == [result["x"][0], 0] and (run / "journal.jsonl").read_bytes() == journal

    # Under another limit an earlier point is best, and its files are gone.
    assert "were not kept" in cli("run", file, "--set", "outputs.gap.max=-0.5").stderr
    assert not (run / "best").exists() and design(run / "best.earlier") == result["x"]


@pytest.mark.parametrize(
    ("keep", "outputs", "folder"), [("all", ["obj", "pb"], "evaluations"), ("best", ["obj", "obj"], "front")]
)
def test_several_directories_are_kept_and_best_is_one_of_them(cli, writer, params, tmp_path, keep, outputs, folder):
    file, run = params(variables=VARIABLES, outputs=outputs, keep=keep, max_evaluations=9), tmp_path / "params.dfopt"
    result = json.loads(cli("run", file, "--json").stdout)
    assert len(list((run / folder).iterdir())) == len(result.get("front", range(9))) > 1
    assert design(run / "best") == result["x"]
    cli("run", file, "--fresh", "--set", "keep=none")
    assert design(tmp_path / "params.dfopt.old-1/best") == result["x"] and not list(run.rglob("design"))


def test_a_noisy_front_is_kept_and_exported_as_it_is_believed(cli, blackbox, params, tmp_path):
    blackbox("""echo "$@" > design; awk "BEGIN { print $1 + $DFOPT_SEED % 7 / 99, ($1 - 3) ^ 2 + $2 ^ 2 }" """)
    file = params(variables=VARIABLES, outputs=["obj", "obj"], keep="best", stochastic=True, max_evaluations=20)
    result = json.loads(cli("run", file, "--json").stdout)
    kept = [design(folder) for folder in (tmp_path / "params.dfopt/front").iterdir()]
    assert design(tmp_path / "params.dfopt/best") == result["x"] and result["x"] in kept
    assert all(x in [member["x"] for member in result["front"]] for x in kept)
    rows = [line.split(",") for line in cli("export", file, "--front").stdout.splitlines()[1:]]
    assert [[float(row[3]), float(row[4])] for row in rows] == [member["objectives"] for member in result["front"]]


def test_under_noise_a_draw_of_the_point_believed_best_is_kept(cli, writer, params, tmp_path):
    file = params(variables=VARIABLES, outputs=["obj", "extra"], keep="best", stochastic=True, max_evaluations=18)
    assert json.loads(cli("run", file, "--json").stdout)["x"] == design(tmp_path / "params.dfopt/best")


def test_too_few_points_tell_nothing_of_the_variables(cli, sphere, params):
    assert "Which variables matter is not known" in cli("run", params(variables=VARIABLES, max_evaluations=2)).stdout


@pytest.mark.parametrize("now", [False, True])
def test_stop(cli, dfopt, blackbox, params, tmp_path, wait_for, monkeypatch, now):
    monkeypatch.setattr("dfopt.cli.commands.stop.PATIENCE", 0.5)
    blackbox("echo >> calls; [ $(wc -l < calls) -lt 3 ] || until [ -e go ]; do sleep 0.02; done; echo $1")
    process = dfopt.start("run", params(x0=[1], algorithm="mads"), "--json", stderr=subprocess.PIPE)
    wait_for(lambda: (tmp_path / "calls").exists() and len((tmp_path / "calls").read_text()) == 3)
    holder = f"process {process.pid} on {platform.node()}"
    assert holder in " ".join(cli("status", "params.yaml").stdout.split())
    assert holder in cli("stop", "params.yaml", *(["--now", "--wait"] if now else [])).stdout
    if not now:
        wait_for(lambda: "Stopping" in process.stderr.readline())
    (tmp_path / "go").touch()
    result = json.loads(process.communicate()[0])
    assert (process.returncode, result["stop_reason"], result["evaluations"]) == (0, "stopped", 2 if now else 3)
    assert "Nothing is running" in cli("stop", "params.dfopt").stdout
    assert json.loads(cli("run", "params.yaml", "--json", "--set", "max_evaluations=5").stdout)["evaluations"] == 5


def test_the_report_has_the_file_as_written_and_no_secret(cli, sphere, tmp_path):
    (file := tmp_path / "p.yaml").write_text("command: ./bb  # my <note>\nx0: [1]\ntimeout: 10m\n")
    cli("run", file, "--set", "max_evaluations=8")
    page = (tmp_path / cli("report", file).stdout.strip()).read_text()
    assert "./bb  # my &lt;note&gt;\nx0: [1]\ntimeout: 10m\n--set max_evaluations=8" in page and 'id="effects"' in page
    file.write_text(file.read_text() + "env: {TOKEN: hunter2}\n")
    cli("run", file, "--set", "max_evaluations=9")
    cli("report", file)
    assert not any(b"hunter2" in path.read_bytes() for path in (tmp_path / "p.dfopt").iterdir())


def test_eval_warns_if_the_best_point_no_longer_gives_what_was_saved(cli, blackbox, params, monkeypatch):
    blackbox('echo "$LEVEL"')
    monkeypatch.setenv("LEVEL", "3")
    cli("run", file := params(variables=VARIABLES, max_evaluations=1))
    assert not cli("eval", file, "--best").stderr
    monkeypatch.setenv("LEVEL", "4")
    assert "objective is now 4, but the run saved 3" in cli("eval", file, "--best").stderr
    assert not cli("eval", file, "--best", "--at", "a=1").stderr


def test_eval_shows_its_limits_and_warns_if_the_run_had_others(cli, blackbox, params):
    blackbox("echo 1 5")
    keys = {"command": "./bb {{ load }}", "cases": [{"load": 1}, {"load": 2}], "max_evaluations": 2}
    file = params(variables=VARIABLES, outputs=[{"name": "mass"}, {"name": "sag", "max": 9}], **keys)
    cli("run", file, "--set", "outputs.sag.max=6")
    shown = cli("eval", file, "--best")
    assert "(limit) <= 9" in " ".join(shown.stdout.split())
    assert "last made with --set outputs.sag.max=6" in shown.stderr
    assert not cli("eval", file, "--best", "--set", "outputs.sag.max=6").stderr


@pytest.mark.parametrize("directory", ["shared", "private"])
def test_check_names_a_scratch_file_that_workers_would_share(cli, blackbox, params, directory):
    blackbox("echo 1 > scratch.dat; cat scratch.dat")
    shown = cli("check", params(variables=VARIABLES, working_directory=directory)).stdout
    assert ("It wrote scratch.dat" in shown) == (directory == "shared")


@pytest.mark.parametrize(("other", "is_beside"), [(1.99, True), (1, False)])
def test_the_summary_tells_of_a_failure_beside_the_best_point(cli, blackbox, params, other, is_beside):
    blackbox('[ "$1" = 2.0 ] && echo 1')
    shown = cli("run", params(x0=[[2], [other]], lower=0, upper=5, max_evaluations=2)).stdout
    assert ("A point very near the best one failed" in shown) == is_beside


def test_the_summary_says_that_the_best_point_was_only_imported(cli, sphere, params, tmp_path):
    (tmp_path / "old.csv").write_text("a,b,objective\n1,1,-7\n9,1,0\n")
    shown = cli("run", params(variables=VARIABLES, warm_start="old.csv", max_evaluations=1))
    assert "The best point was imported" in shown.stdout
    assert "The first is at a=9" in shown.stderr


def test_the_summary_names_a_constraint_that_is_nearly_active(cli, blackbox, params):
    blackbox("echo 1 0.498 2")
    outputs = [{"name": "mass"}, {"name": "peak", "max": 0.5}, {"name": "loss", "max": 3}]
    shown = cli("run", params(variables=VARIABLES, outputs=outputs, max_evaluations=1)).stdout
    assert "Within 1% of a limit: peak." in " ".join(shown.split())


def test_naming_the_variables_makes_no_new_ones(cli, sphere, params):
    cli("run", params(x0=[2, 2], lower=-4, upper=4, max_evaluations=3))
    assert "new variables" not in " ".join(cli("run", params(variables=VARIABLES, max_evaluations=3)).stdout.split())


def test_a_number_with_a_prefix_is_explained(cli, sphere, params):
    assert "4.7e3 for 4.7k" in cli("check", params(variables={"a": {"lower": "1k"}}), code=2).stderr
