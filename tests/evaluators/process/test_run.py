"""Blackboxes that misbehave, as real processes."""

import os
import signal
import subprocess
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import pytest

from dfopt.evaluators.errors import LaunchError
from dfopt.evaluators.process import run as run_module
from dfopt.evaluators.process.run import Launch, run_process
from dfopt.evaluators.process.streams import MAX_STDERR, MAX_STDOUT

#: Each starts a descendant that writes its id to `pid` and sleeps.
DESCENDANTS = {
    "child": "sh -c 'echo $$ > pid; exec sleep 600' &",
    "deaf to SIGTERM": "sh -c 'trap \"\" TERM; echo $$ > pid; exec sleep 600' &",
    "orphan without environment": "(env -i /bin/sh -c 'echo $$ > pid; exec sleep 600' &)",
    "daemon": "(./detach &)",
}


@pytest.fixture
def run(blackbox, tmp_path):
    blackbox("import os; os.setsid(); os.execlp('sh', 'sh', '-c', 'echo $$ > pid; exec sleep 600')", "detach", True)

    def launch(body, kill=None, python=False, **limits):
        path = blackbox(body, python=python)
        return run_process(Launch([str(path)], tmp_path, {}, notes=tmp_path, **limits), kill or threading.Event())

    return launch


@pytest.fixture
def descendant(tmp_path, wait_for):
    return lambda: int(wait_for(lambda: (tmp_path / "pid").exists() and (tmp_path / "pid").read_text()))


@pytest.mark.parametrize(
    ("body", "failure"), [("exit 0", None), ("exit 3", "exit code 3"), ("kill -s SEGV $$", "killed by SIGSEGV")]
)
def test_says_how_it_ended(run, tmp_path, body, failure):
    finished = run(f"ulimit -c 0; echo out; echo err >&2; {body}")
    assert (finished.stdout, finished.stderr, finished.failure) == ("out\n", "err\n", failure)
    assert not list(tmp_path.glob("*.pid"))


@pytest.mark.parametrize("body", ["sleep 600", "trap '' TERM; sleep 600", "exec >&- 2>&-; sleep 600", "kill -STOP $$"])
def test_a_hang_times_out(run, body):
    assert run(body, timeout=0.2).failure == "timeout"


@pytest.mark.parametrize("kind", DESCENDANTS)
def test_a_kill_takes_every_descendant(run, kind, descendant, wait_for, is_alive):
    kill = threading.Event()
    with ThreadPoolExecutor() as threads:
        finished = threads.submit(run, f"{DESCENDANTS[kind]}\nsleep 600", kill)
        pid = descendant()
        kill.set()
    assert finished.result().failure == "cancelled"
    wait_for(lambda: not is_alive(pid))


@pytest.mark.parametrize("kind", DESCENDANTS)
def test_a_descendant_that_holds_the_pipe_does_not_hold_the_answer(run, kind, descendant, wait_for, is_alive):
    finished = run(f"{DESCENDANTS[kind]}\nuntil [ -s pid ]; do sleep 0.02; done; echo 7")
    assert (finished.stdout, finished.failure) == ("7\n", None)
    wait_for(lambda: not is_alive(descendant()))


def test_sigterm_comes_first_so_that_a_licence_can_be_returned(run, tmp_path, descendant, monkeypatch):
    monkeypatch.setattr(run_module, "GRACE", 60)
    kill = threading.Event()
    with ThreadPoolExecutor() as threads:
        threads.submit(run, "trap 'echo > returned; exit' TERM; echo $$ > pid; while :; do sleep 0.05; done", kill)
        descendant()
        kill.set()
    assert (tmp_path / "returned").exists()


def test_output_that_a_filter_passes_on_late_is_read(run, monkeypatch):
    monkeypatch.setattr(run_module, "SILENT_LINGER", 60)
    assert run("echo 7 | (sleep 0.3; cat) &").stdout == "7\n"


def test_a_shutdown_that_reaches_the_blackbox_first_is_not_its_failure(
    run, descendant, monkeypatch, wait_for, is_alive
):
    monkeypatch.setattr(run_module, "GRACE", 60)
    kill = threading.Event()
    with ThreadPoolExecutor() as threads:
        finished = threads.submit(run, "echo $$ > pid; exec sleep 600", kill)
        os.kill(descendant(), signal.SIGTERM)
        wait_for(lambda: not is_alive(descendant()))
        kill.set()
    assert finished.result().failure == "cancelled"


def test_the_memory_limit_counts_children_together(run):
    body = "import os, time; os.fork(); os.fork(); held = os.urandom(2**10) * 30 * 2**10; time.sleep(600)"
    assert run(body, python=True, memory_limit=100e6, timeout=100).failure == "memory limit"


@pytest.mark.skipif(not os.access("/proc/self/smaps", os.R_OK), reason="only Linux tells which pages are shared")
def test_the_memory_limit_counts_shared_pages_once(run):
    body = "import os, time; held = os.urandom(2**10) * 30 * 2**10; os.fork(); os.fork(); time.sleep(0.5)"
    assert run(body, python=True, memory_limit=100e6).failure is None


def test_reading_stdin_does_not_hang(run):
    assert run("cat; read line; echo 7").stdout == "7\n"


@pytest.mark.parametrize(("body", "size"), [("cat", 10**6), ("echo", 1), ("exec <&-; sleep 0.1; echo", 1)])
def test_a_large_input_cannot_deadlock(run, body, size):
    assert len(run(body, stdin=b"x" * 10**6).stdout) == size


def test_a_flood_keeps_whole_lines_of_both_ends_in_bounded_memory(run):
    tracemalloc.start()
    try:
        finished = run("echo first; yes 'step 1234' | head -c 200000000; yes | head -c 9000000 >&2; echo last")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * MAX_STDOUT
    assert len(finished.stdout) < MAX_STDOUT + 100 and len(finished.stderr) < MAX_STDERR + 100
    first, gap, last = finished.stdout.replace("step 1234\n", "").splitlines()
    assert (first, last) == ("first", "last") and gap.startswith("[dfopt left out 191,")


def test_an_endless_flood_times_out(run):
    assert run("exec yes", timeout=0.2).failure == "timeout"


def test_binary_output_is_text(run):
    assert run(r"printf '\377\000\n7\n'").stdout == "\ufffd\x00\n7\n"


@pytest.mark.parametrize(
    ("text", "remedy"),
    [(b"echo 7\n", "#!/bin/sh"), (b"#!/bin/sh\r\necho 7\r\n", "carriage return"), (None, "No such file")],
)
def test_what_cannot_be_launched_gets_a_remedy(tmp_path, text, remedy):
    if text:
        (tmp_path / "bb").write_bytes(text)
        (tmp_path / "bb").chmod(0o755)
    with pytest.raises(LaunchError, match=remedy):
        run_process(Launch(["./bb"], tmp_path, {}), threading.Event())


def test_a_program_that_is_being_rebuilt_is_waited_for(blackbox, tmp_path):
    with blackbox("echo 7").open("a") as rebuilding:
        threading.Timer(0.2, rebuilding.close).start()
        assert run_process(Launch(["./bb"], tmp_path, {}), threading.Event()).stdout == "7\n"


def test_each_launch_inherits_the_environment_as_it_then_is(run, monkeypatch):
    for value in ("first", "second"):
        monkeypatch.setenv("LICENCE", value)
        assert run("echo $LICENCE").stdout == f"{value}\n"


def test_a_process_is_not_timed_short_if_our_thread_is_late_to_hear_of_its_start(run, monkeypatch):
    start = subprocess.Popen.__init__

    def start_and_fall_behind(process, *arguments, **keywords):
        start(process, *arguments, **keywords)
        os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)

    monkeypatch.setattr(subprocess.Popen, "__init__", start_and_fall_behind)
    monkeypatch.setattr(run_module, "BRIEF", 60)  # no guard is started
    assert run("sleep 0.05").seconds >= 0.05
