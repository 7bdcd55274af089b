"""No blackbox outlives the command, and no other process is harmed."""

import os
import signal
import subprocess
import time

import psutil
import pytest

from dfopt.evaluators.process.orphans import HOST, MARK, kill_marked, note_process, owner_mark

HANGS_AFTER_THE_START = """
    [ "$1 $2" = "0.0 0.0" ] || [ -e healed ] && { echo 1; exit; }
    trap '' TERM
    ./detach &
    echo $$ >> pids
    exec sleep 600
"""


@pytest.fixture
def hanging(dfopt, blackbox, params, tmp_path, wait_for):
    """A run whose two workers each hang with a detached child. Returns it and those four ids."""
    blackbox("import os; os.setsid(); os.execlp('sh', 'sh', '-c', 'echo $$ >> pids; exec sleep 600')", "detach", True)
    blackbox(HANGS_AFTER_THE_START)
    process = dfopt.start("run", params(x0=[0, 0], algorithm="cs", workers=2, max_evaluations=4))
    pids = tmp_path / "pids"
    wait_for(lambda: pids.exists() and len(pids.read_text().split()) == 4)
    return process, pids.read_text().split()


@pytest.fixture
def sleeper():
    processes = []

    def start(**environment):
        processes.append(subprocess.Popen(["/bin/sh", "-c", "echo; read _"], env=environment, stdin=-1, stdout=-1))
        processes[-1].stdout.readline()
        return processes[-1]

    yield start
    for process in processes:
        process.communicate()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_no_process_and_blames_no_point(hanging, number, tmp_path, is_alive):
    process, pids = hanging
    children = [child.pid for child in psutil.Process(process.pid).children(recursive=True)]
    process.send_signal(number)
    process.communicate()
    assert process.returncode == 128 + number
    assert not any(map(is_alive, pids + children))
    assert sorted(path.name for path in (tmp_path / "params.dfopt").iterdir()) == [
        "journal.jsonl",
        "lock",
        "result.json",
    ]
    assert '"failure"' not in (tmp_path / "params.dfopt/journal.jsonl").read_text()


def test_after_sigkill_none_is_left_when_the_resume_starts_work(hanging, dfopt, blackbox, is_alive):
    process, pids = hanging
    process.kill()
    process.wait()
    blackbox(f"""
        for pid in {" ".join(pids)}; do
            grep -qs '^State:[[:space:]]*[^Z[:space:]]' /proc/$pid/status && exit 1
        done
        echo 1
    """)
    result = dfopt.json("run", "params.yaml")
    assert (result["evaluations"], result["failed_evaluations"]) == (4, 0)
    assert not any(map(is_alive, pids))


def test_sigkill_takes_a_running_blackbox_with_it(dfopt, blackbox, params, tmp_path, wait_for, is_alive):
    blackbox("echo $$ > pid; exec sleep 600")
    process = dfopt.start("run", params(x0=[0]))
    wait_for(lambda: len(psutil.Process(process.pid).children()) == 2)  # the blackbox and its guard
    pid = wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text())
    time.sleep(0.5)
    process.kill()
    wait_for(lambda: not is_alive(pid))


def test_kills_the_marked_and_the_noted_and_no_other(sleeper, tmp_path):
    mark = owner_mark()
    marked, noted, of_another_run = sleeper(**{MARK: mark}), sleeper(), sleeper(**{MARK: owner_mark()})
    with_a_reused_id, elsewhere = sleeper(), sleeper()
    (tmp_path / f"{noted.pid}-{psutil.Process(noted.pid).create_time():.0f}-{HOST}.pid").touch()
    (tmp_path / f"{with_a_reused_id.pid}-{time.time() - 3600:.0f}-{HOST}.pid").touch()
    (tmp_path / f"{elsewhere.pid}-{time.time():.0f}-otherhost.pid").touch()
    (tmp_path / "nonsense.pid").touch()
    note_process(tmp_path, os.getpid())
    kill_marked(mark, tmp_path)
    assert marked.poll() == noted.poll() == -signal.SIGKILL
    assert of_another_run.poll() is with_a_reused_id.poll() is elsewhere.poll() is None
