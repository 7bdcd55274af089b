"""The loop, through the command."""

import json
import signal


def journal(tmp_path):
    path = tmp_path / "params.dfopt/journal.jsonl"
    lines = path.read_text().splitlines(keepends=True) if path.exists() else []
    return [entry for entry in (json.loads(line) for line in lines if line.endswith("\n")) if "x" in entry]


def test_a_real_kill_repeats_only_the_evaluation_in_flight(dfopt, sphere, blackbox, params, tmp_path):
    sphere.rename(tmp_path / "sphere")
    blackbox("""
        ./sphere "$@"
        if [ -e armed ] && [ "$(wc -l < calls.txt)" -eq 9 ]; then kill -s KILL $PPID; fi
    """)
    path = params(x0=[0, 0], algorithm="mads", max_evaluations=20)
    expected = dfopt.json("run", path, "--out", "whole")
    calls = (tmp_path / "calls.txt").rename(tmp_path / "whole.txt").read_text().splitlines()
    (tmp_path / "armed").touch()
    dfopt("run", path, code=-signal.SIGKILL)
    assert json.loads((tmp_path / "params.dfopt/result.json").read_text())["stop_reason"] is None
    assert dfopt.json("run", path) | {"seconds": 0} == expected | {"seconds": 0}
    assert (tmp_path / "calls.txt").read_text().splitlines() == calls[:9] + calls[8:]


def test_max_time_lets_the_running_evaluation_finish_and_counts_one_invocation(dfopt, blackbox, params):
    blackbox("sleep 1.1; echo 1")
    path = params(x0=[0, 0], algorithm="cs", max_time="1s", block_size=3)
    for evaluations in (1, 2):
        result = dfopt.json("run", path)
        assert (result["stop_reason"], result["evaluations"]) == ("max_time", evaluations)
    assert result["seconds"] > 2.2


def test_retries_are_not_charged_and_only_the_last_failure_is_recorded(dfopt, blackbox, params, tmp_path):
    blackbox("""
        echo "$1" >> calls.txt
        case $1 in -*) exit 4; esac
        [ "$(grep -cxF -e "$1" calls.txt)" -eq 3 ] && echo 1
    """)
    result = dfopt.json("run", params(x0=[0], algorithm="cs", max_evaluations=3, retries=2))
    assert (result["evaluations"], result["failed_evaluations"]) == (3, 1)
    assert len((tmp_path / "calls.txt").read_text().split()) == 9


def test_limits_fail_a_point_and_the_run_goes_on(dfopt, blackbox, params, tmp_path):
    blackbox("import time; held = b'x' * 10**8; time.sleep(600)", "hog", python=True)
    blackbox("case $1 in 0.0) echo 1;; -*) echo stuck >&2; sleep 600;; *) exec ./hog; esac")
    keys = {"x0": [0], "algorithm": "cs", "max_evaluations": 3, "workers": 2, "timeout": "4s", "memory_limit": "30MB"}
    assert dfopt.json("run", params(**keys))["objective"] == 1
    failures = {entry.get("failure"): entry["trial"] for entry in journal(tmp_path)}
    assert set(failures) == {None, "timeout", "memory limit"}
    assert "stuck" in (tmp_path / f"params.dfopt/failures/{failures['timeout']}.log").read_text()


def test_a_vanished_blackbox_stops_the_run_without_losing_a_running_one(dfopt, blackbox, params, tmp_path, wait_for):
    blackbox("""
        if mkdir slow 2>/dev/null; then until [ -e go ]; do sleep 0.02; done; echo 7; exit; fi
        mv bb gone; echo 8
    """)
    process = dfopt.start("run", params(x0=[[0], [1], [2], [3]], algorithm="cs", max_evaluations=6, workers=2))
    wait_for((tmp_path / "gone").exists)
    wait_for(lambda: json.loads((tmp_path / "params.dfopt/result.json").read_text())["evaluations"])
    (tmp_path / "go").touch()
    assert "cannot launch" in process.communicate()[1] and process.returncode == 2
    assert [entry["values"] for entry in journal(tmp_path)] == [[8], [7]]
    blackbox("echo 9")
    result = dfopt.json("run", "params.yaml")
    assert (result["objective"], result["evaluations"], result["failed_evaluations"]) == (7, 6, 0)
