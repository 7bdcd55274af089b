import itertools
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest

STAMP = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d "


@pytest.fixture
def file(sphere, params):
    return params(x0=[3, 3], max_evaluations=8, algorithm="cs")


def test_progress_goes_to_stderr_and_the_summary_to_stdout(cli, file):
    result = cli("run", file)
    assert all(re.match(STAMP, line) for line in result.stderr.splitlines())
    assert "evaluation 1 of 8: best 10.25" in result.stderr
    assert "below the start's 10.25." in result.stdout
    assert "Stopped: The budget of evaluations is spent." in result.stdout
    assert "dfopt report params.dfopt" in result.stdout
    assert max(map(len, result.stdout.splitlines())) < 80


def test_json_prints_result_json_alone(cli, file, tmp_path):
    assert cli("run", file, "--json").stdout == (tmp_path / "params.dfopt" / "result.json").read_text()


def test_flags_override_the_file(cli, file, tmp_path):
    result = cli("run", file, "--out", "else where", "--workers", 2, "--set", "max_evaluations=3")
    assert "2 workers" in result.stderr
    assert "dfopt report 'else where'" in result.stdout
    assert json.loads((tmp_path / "else where" / "result.json").read_text())["evaluations"] == 3


def test_quiet_is_silent_unless_something_is_wrong(cli, file, blackbox, params):
    assert cli("run", file, "--quiet").output == ""
    blackbox("echo 0 1")
    result = cli("run", params("no.yaml", x0=[0], outputs=["obj", "pb"], max_evaluations=3), "--quiet", code=1)
    assert result.stdout == ""
    assert "No feasible point was found" in result.stderr


def test_a_failed_start_is_told_at_once(dfopt, blackbox, params):
    blackbox("""[ "$1" = 7.0 ] && { echo 'no licence for feature 12' >&2; exit 3; }; exec sleep 600""")
    process = dfopt.start("run", params(x0=[7]), "--quiet", stderr=subprocess.PIPE)
    told = "".join(itertools.takewhile(lambda line: "The run goes on" not in line, process.stderr))
    assert process.poll() is None
    for part in ("the start failed: exit code 3", "bb 7.0", "no licence for feature 12"):
        assert part in told
    process.terminate()
    assert "Run the same command to resume" in process.stderr.read()
    assert process.wait() == 128 + signal.SIGTERM


def test_failures_can_be_tried_again(cli, blackbox, params, tmp_path):
    blackbox('[ -e licence ] && echo "$1"')
    file = params(x0=[0], max_evaluations=3)
    assert "--retry-failed" in cli("run", file, code=1).stdout
    (tmp_path / "licence").touch()
    assert json.loads(cli("run", file, "--retry-failed", "--json").stdout)["failed_evaluations"] == 0


def test_an_outage_exits_69(cli, blackbox, params):
    blackbox('echo >> calls; [ "$(wc -l < calls)" -lt 4 ] && echo "$1"')
    result = cli("run", params(x0=[0, 0], max_evaluations=900, algorithm="mads"), "--quiet", code=69)
    assert "every evaluation now fails" in result.stderr


def test_under_cron(dfopt, blackbox, params):
    """An empty environment, the C locale, no terminal and another working directory."""
    blackbox('echo "$1"')
    file = params(variables={"épaisseur": {"start": 1}}, max_evaluations=3)
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    assert "\\xe9paisseur" in dfopt("run", file, code=0, env=plain, cwd="/").stdout
    assert "épaisseur" in dfopt("export", file, code=0, env=plain, cwd="/", encoding="utf-8").stdout


def test_closed_streams_lose_nothing(dfopt, cli, file):
    dfopt("run", file, code=0, preexec_fn=lambda: os.closerange(0, 3))
    status = cli("status", file, "--json")
    assert (json.loads(status.stdout)["evaluations"], status.stderr) == (8, "")


def test_a_reader_that_has_gone_does_not_end_the_run(dfopt, cli, file):
    reading, writing = os.pipe()
    os.close(reading)
    dfopt("run", file, code=0, stdout=writing, stderr=writing)
    os.close(writing)
    assert json.loads(cli("status", file, "--json").stdout)["evaluations"] == 8


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_log_does_not_end_the_run_but_a_lost_result_is_an_error(dfopt, file):
    with Path("/dev/full").open("w") as full:
        assert "8 evaluations" in dfopt("run", file, code=0, stderr=full).stdout
        assert "No space left" in dfopt("export", file, code=74, stdout=full, stderr=subprocess.PIPE).stderr


def test_text_stays_text_in_a_log(cli, blackbox, params):
    blackbox(r"""[ "$1" = 1.0 ] && { printf '\033]0;title\007 [bold]x[/bold]\n' >&2; exit 1; }; echo "$1" """)
    result = cli("run", params(variables={"\x1b[2J\n$(id)": {"start": 1}}, max_evaluations=3))
    assert "\x1b" not in result.output
    assert r"\x1b]0;title\x07 [bold]x[/bold]" in result.stderr
    assert r"\x1b[2J\n$(id)" in result.stdout


def test_demo_leaves_nothing_behind(cli, tmp_path):
    result = cli("demo", "--set", "max_evaluations=6")
    assert "weld" in result.stdout
    assert "The best known cost" in result.stdout
    assert not list(tmp_path.iterdir())
