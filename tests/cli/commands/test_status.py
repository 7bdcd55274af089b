import json
import signal

import pytest


@pytest.mark.parametrize("keys", [{}, {"maximize": True}, {"schedule": "sync", "workers": 3}])
def test_status_agrees_with_the_run(cli, blackbox, params, keys):
    # Whole numbers make ties, which must be broken as the optimizer breaks them.
    blackbox("""awk "BEGIN { if ($2 < -1) exit 1; print int(($1 - 3) ^ 2 + $2 ^ 2), 1 - $2 }" """)
    file = params(x0=[0, 0], lower=-9, upper=9, outputs=["obj", "pb"], max_evaluations=30, algorithm="mads", **keys)
    result = json.loads(cli("run", file, "--json").stdout)
    status = json.loads(cli("status", file, "--json").stdout)
    assert status | {"seconds": 0} == result | {"seconds": 0, "running": False}
    assert cli("status", "params.dfopt").stdout.split("Stopped")[0] == cli("run", file).stdout.split("Stopped")[0]


def test_a_live_run_is_read_and_not_disturbed(dfopt, cli, blackbox, params, wait_for, tmp_path):
    blackbox("""
        echo >> calls
        while [ "$(wc -l < calls)" = 4 ] && [ ! -e go ]; do touch waiting; sleep 0.05; done
        echo "$1"
    """)
    process = dfopt.start("run", params(x0=[0], max_evaluations=6, algorithm="cs"), "--json")
    wait_for((tmp_path / "waiting").exists)
    journal = (tmp_path / "params.dfopt" / "journal.jsonl").read_bytes()
    assert "The run is in progress." in cli("status", "params.dfopt").stdout
    assert json.loads(cli("status", "params.dfopt", "--json").stdout)["running"] is True
    assert len(cli("export", "params.dfopt").stdout.splitlines()) == 1 + 3
    assert "in progress" in (tmp_path / cli("report", "params.dfopt").stdout.strip()).read_text(encoding="utf-8")
    assert (tmp_path / "params.dfopt" / "journal.jsonl").read_bytes() == journal
    assert "another dfopt" in cli("run", "params.yaml", code=75).stderr
    (tmp_path / "go").touch()
    assert json.loads(process.communicate()[0])["evaluations"] == 6


def test_a_killed_run_says_so(dfopt, cli, blackbox, params):
    blackbox("kill -9 $PPID")
    dfopt("run", params(x0=[0]), code=-signal.SIGKILL)
    assert "The run was killed" in cli("status", "params.dfopt").stdout


def test_a_torn_or_damaged_journal_shows_what_is_sound(cli, saved_run):
    journal = saved_run([([0], 3), ([1], 1), ([2], 2)], reason=None).path / "journal.jsonl"
    lines = journal.read_bytes().splitlines(keepends=True)
    journal.write_bytes(b"".join([*lines[:2], b"rubbish\n", lines[3], b'{"crc":"12']))
    result = cli("status", journal.parent)
    assert "Best objective: 2" in result.stdout
    assert "damaged at lines [3]" in result.stderr


@pytest.mark.parametrize("command", ["status", "export", "report", "compare"])
def test_a_directory_with_no_run_names_the_likely_one(cli, saved_run, command):
    assert "there is no run here. Name the directory" in cli(command, "nowhere", code=2).stderr
    saved_run([([0], 1)], name="beam.dfopt")
    assert "Did you mean beam.dfopt?" in cli(command, ".", code=2).stderr


@pytest.mark.parametrize("command", ["status", "export", "report", "compare"])
def test_a_run_with_no_evaluation_yet(cli, saved_run, command):
    assert cli(command, saved_run([], reason=None, variables={"a": {}}).path).stdout
