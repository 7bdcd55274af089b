"""Runs that are ended early, that wait for a licence, or that begin from earlier files."""

import csv
import io
import json
import os
import signal

import pytest

#: It prints a sum that grows to 1 + (x - 1)², and goes on for ever where that is above 30.
GROWING = """
    awk -v x="$1" 'BEGIN { printf "error = 0.5\\nerror = %.12g\\n", 1 + (x - 1) ^ 2; exit ((x - 1) ^ 2 > 29) }' ||
        sleep 600
"""


def rows_of(cli):
    return list(csv.DictReader(io.StringIO(cli("export", "params.dfopt").stdout)))


def entries(tmp_path, kind="evaluation"):
    lines = (tmp_path / "params.dfopt" / "journal.jsonl").read_text().splitlines()
    return [entry for entry in map(json.loads, lines) if entry["type"] == kind]


@pytest.mark.parametrize(
    ("line", "keys"),
    [("echo DIVERGED", {}), ("echo DIVERGED >&2", {}), ("echo DIVERGED > out.txt", {"output_file": "out.txt"})],
)
def test_fail_if_ends_the_solver_at_once(cli, params, blackbox, tmp_path, line, keys):
    blackbox(f"{line}; sleep 600")
    params(x0=[1], fail_if="DIVERGED", max_evaluations=1, **keys)
    cli("run", "params.yaml", code=1)
    assert [(each["failure"], each["detail"]) for each in entries(tmp_path)] == [("fail_if", "DIVERGED")]


@pytest.mark.parametrize("pattern", [r"began(?![\s\S]*done)", r"^step 1$"])
def test_fail_if_does_not_judge_what_is_not_whole_yet(cli, params, blackbox, pattern):
    blackbox("echo began; printf 'step 1'; sleep 0.3; echo 0; echo done; echo 'f = 2'")
    params(x0=[1], fail_if=pattern, max_evaluations=1)
    assert json.loads(cli("run", "params.yaml", "--json").stdout)["objective"] == 2


def test_a_run_that_has_lost_is_cut_and_is_neither_a_failure_nor_the_answer(cli, params, blackbox, tmp_path):
    blackbox(GROWING)
    params(x0=[3], lower=-50, upper=50, outputs=[{"name": "error", "grows": True}], max_evaluations=12)
    assert "cut short" in cli("run", "params.yaml").stdout
    result = json.loads(cli("status", "params.dfopt", "--json").stdout)
    cut = [row for row in rows_of(cli) if row["detail"].startswith("cut short")]
    assert cut and all(row["feasible"].lower() == "false" and not row["failure"] for row in cut)
    assert (result["failed_evaluations"], result["objective"]) == (0, pytest.approx(1 + (result["x"][0] - 1) ** 2))
    assert entries(tmp_path, "opening")[0]["format"] == 4
    assert json.loads(cli("run", "params.yaml", "--json", "--set", "max_evaluations=14").stdout)["evaluations"] == 14


def test_a_growing_constraint_cuts_only_once_a_point_is_feasible(cli, params, blackbox, tmp_path):
    blackbox('echo "peak = $1"; [ "$1" = 9.0 ] && sleep 600; sleep 0.2; echo "cost = 1"')
    outputs = [{"name": "cost"}, {"name": "peak", "grows": True, "max": 2}]
    params(x0=[[3], [1]], outputs=outputs, max_evaluations=3, variables={"x": {"values": [1, 3, 9.0, 9.5]}}, timeout=20)
    cli("run", "params.yaml")
    first, second, *_ = entries(tmp_path)
    assert ("cut" in first, first["values"], second["values"]) == (False, [1, 3], [1, 1])


def test_the_run_time_may_be_the_objective(cli, params, blackbox, tmp_path):
    blackbox('sleep "$1"')
    variables = {"pause": {"choices": ["0.1", "600"]}}
    params(variables=variables, outputs=[{"name": "time", "expr": "dfopt.seconds"}], max_evaluations=2)
    result = json.loads(cli("run", "params.yaml", "--json").stdout)
    assert (result["x"], result["objective"]) == (["0.1"], pytest.approx(entries(tmp_path)[0]["seconds"]))
    assert entries(tmp_path)[1]["cut"]


def test_an_expression_that_may_yet_fall_is_not_cut(cli, params, blackbox, tmp_path):
    blackbox('sleep "$1"')
    outputs = [{"name": "miss", "expr": "abs(dfopt.seconds - 1)"}]
    params(variables={"pause": {"choices": ["0.7", "0.9"]}}, outputs=outputs, max_evaluations=2)
    cli("run", "params.yaml")
    assert [each["seconds"] >= pause for each, pause in zip(entries(tmp_path), (0.7, 0.9), strict=True)] == [True] * 2


def test_a_solver_that_stops_itself_at_the_cutoff_gives_a_bound(cli, params, blackbox, tmp_path):
    blackbox("""echo "$@" | awk '{ f = 1 + ($2 - 1) ^ 2; printf "%.17g\\n", f < $1 ? f : $1 }'""")
    params(command="./bb {{ dfopt.cutoff }}", x0=[3], lower=-50, upper=50, max_evaluations=10)
    cli("run", "params.yaml")
    found = [("cut" in each, each["values"][0] < 1 + (each["x"][0] - 1) ** 2 - 1e-9) for each in entries(tmp_path)]
    assert (True, True) in found and all(is_cut == is_bound for is_cut, is_bound in found)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outputs": [{"name": "f", "grows": True}], "maximize": True}, "loses by growing"),
        ({"outputs": [{"name": "f", "grows": True}], "stochastic": True}, "no run can be cut"),
        ({"derived": {"t": "dfopt.seconds"}}, "not known before"),
        ({"outputs": [{"name": "f", "expr": "dfopt.worker"}]}, "must not depend"),
        ({"retry_for": "1m"}, "Add `retry_if`"),
        ({"restart": "../flow.dat"}, "in its working directory"),
    ],
)
def test_refusals(cli, params, sphere, keys, message):
    params(x0=[1], **keys)
    assert message in " ".join(cli("run", "params.yaml", code=2).stderr.split())


LICENSED = """
    here=$(dirname "$0")
    for n in 1 2; do mkdir "$here/licence$n" 2>/dev/null && mine=$n && break; done
    [ "$mine" ] || { echo "no licence" >&2; touch "$here/refused"; exit 1; }
    sleep 0.1; rmdir "$here/licence$mine"; echo "$1"
"""


@pytest.mark.parametrize("schedule", ["async", "sync"])
def test_three_workers_share_two_licences_without_a_failure(dfopt, params, blackbox, tmp_path, schedule):
    blackbox(LICENSED)
    params(x0=[1], workers=3, schedule=schedule, retry_if="no licence", max_evaluations=12)
    result = dfopt.json("run", "params.yaml")
    assert (result["evaluations"], result["failed_evaluations"], len(entries(tmp_path))) == (12, 0, 12)


@pytest.mark.parametrize("backend", ["local", "dask"])
def test_a_step_s_limit_keeps_within_the_licences(dfopt, params, blackbox, tmp_path, backend):
    pytest.importorskip("distributed")
    blackbox(LICENSED)
    params(command=None, steps=[{"command": "./bb", "limit": 2}], x0=[1], workers=4, backend=backend, max_evaluations=9)
    assert dfopt.json("run", "params.yaml")["failed_evaluations"] == 0 and not (tmp_path / "refused").exists()


def test_a_step_has_its_own_timeout(cli, params, tmp_path):
    params(command=None, steps=["true", {"command": "sleep 600", "timeout": 0.2}], x0=[1], max_evaluations=1)
    cli("run", "params.yaml", code=1)
    assert [(each["failure"], each["detail"]) for each in entries(tmp_path)] == [("timeout", "step 2, sleep")]


def test_a_licence_that_never_comes_ends_the_run_and_costs_nothing(dfopt, params, blackbox, tmp_path):
    blackbox('[ -e server ] || { echo "waiting for a licence"; sleep 600; }; echo "$1"')
    params(x0=[1], retry_if="licence", retry_for=0.5, max_evaluations=2)
    assert "waiting for a licence" in dfopt("run", "params.yaml", "--quiet", code=69).stderr
    assert not entries(tmp_path) and entries(tmp_path, "closing")[0]["stop_reason"] == "failing"
    (tmp_path / "server").touch()
    assert dfopt.json("run", "params.yaml")["evaluations"] == 2


def test_retries_pause_ever_longer(cli, params, blackbox, tmp_path):
    blackbox("date +%s.%N >> times; exit 1")
    params(x0=[1], retries=2, max_evaluations=1)
    cli("run", "params.yaml", code=1)
    first, second, third = map(float, (tmp_path / "times").read_text().split())
    assert second - first >= 0.25 and third - second >= 0.5


def test_restart_files_come_from_the_nearest_design_and_few_are_kept(cli, params, blackbox, tmp_path):
    blackbox('echo "$1 $(cat flow.dat 2>/dev/null)" >> "$(dirname "$0")/calls"; echo "$1" > flow.dat; echo "$1"')
    params(x0=[[0], [10], [9], [1], *([x] for x in range(20, 45))], restart="flow.dat", max_evaluations=3)
    cli("run", "params.yaml")
    cli("run", "params.yaml", "--set", "max_evaluations=29")
    assert (tmp_path / "calls").read_text().splitlines()[:4] == ["0.0 ", "10.0 0.0", "9.0 10.0", "1.0 0.0"]
    kept = {path.name for path in (tmp_path / "params.dfopt" / "dfopt-restart").iterdir()}
    assert len(kept) == 21 and "1" in kept


def test_a_formula_of_the_worker_s_slot(cli, params, blackbox):
    blackbox('echo "$GPU"')
    params(x0=[1], derived={"gpu": "dfopt.worker % 2"}, env={"GPU": "{{ gpu }}"}, workers=3, max_evaluations=6)
    cli("run", "params.yaml")
    assert all(float(row["objective"]) == (int(row["worker"]) - 1) % 2 for row in rows_of(cli))


def test_time_spent_suspended_is_no_timeout(dfopt, params, blackbox, tmp_path, wait_for):
    blackbox("echo $$ > pid; sleep 0.4; sleep 0.1; echo 1")
    params(x0=[1], timeout=2, max_evaluations=1)
    run = dfopt.start("run", "params.yaml")
    group = int(wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()))
    run.send_signal(signal.SIGSTOP), os.killpg(group, signal.SIGSTOP)
    os.system("sleep 2.5")
    os.killpg(group, signal.SIGCONT), run.send_signal(signal.SIGCONT)
    assert run.wait() == 0 and entries(tmp_path)[0]["seconds"] < 2


def test_a_run_on_another_machine_is_heard_where_locks_do_not_reach(dfopt, params, blackbox, tmp_path, wait_for):
    blackbox("touch began; sleep 600")
    params(x0=[1])
    (tmp_path / "node").mkdir()
    (tmp_path / "node" / "sitecustomize.py").write_text(
        "import fcntl, platform\nfcntl.flock = lambda *_: None\nplatform.node = lambda: 'other'\n"
    )
    dfopt.start("run", "params.yaml")
    wait_for((tmp_path / "began").exists)
    path = os.pathsep.join(filter(None, [str(tmp_path / "node"), os.environ.get("PYTHONPATH")]))
    dfopt("run", "params.yaml", code=75, env=os.environ | {"PYTHONPATH": path})
