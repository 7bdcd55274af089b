"""Python functions on worker processes and on the caller's executor."""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from dfopt import minimize
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools import processes

MADS = {"algorithm": "mads", "max_evaluations": 30}


def children():
    """But for the helpers that last as long as this process."""
    commands = {child.pid: str(child.cmdline()) for child in psutil.Process().children()}
    return {pid for pid, command in commands.items() if not re.search("resource_tracker|dfopt-guard", command)}


def test_a_closure_runs_in_that_many_processes_at_once(tmp_path):
    cannot_be_pickled = threading.Lock()

    def meet(x):
        with cannot_be_pickled:
            (tmp_path / str(os.getpid())).touch()
        deadline = time.monotonic() + 60
        while len(list(tmp_path.iterdir())) < 3 and time.monotonic() < deadline:
            time.sleep(0.005)
        return x @ x

    before = children()
    result = minimize(meet, [1, 1], workers=3, **MADS)
    assert (result.nfev, result.nfailed) == (30, 0)
    assert len({int(path.name) for path in tmp_path.iterdir()} - {os.getpid()}) == 3
    assert children() == before


def test_a_lambda_reaches_spawned_workers(monkeypatch):
    monkeypatch.setattr(processes, "START_METHOD", "spawn")
    shift = np.array([1.0, 2.0])
    assert minimize(lambda x: float(np.square(x - shift).sum()), [0, 0], workers=2, **MADS).fun < 1


def test_a_crash_fails_its_point_alone(tmp_path):
    def fragile(x):
        with (tmp_path / "calls").open("a") as calls:
            print(x[0], file=calls)
        if x[0] > 1:
            os.kill(os.getpid(), signal.SIGKILL)
        return x @ x

    result = minimize(fragile, [1, 1], workers=2, block_size=3, **MADS)
    firsts = np.loadtxt(tmp_path / "calls")
    assert len(firsts) == result.nfev == 30
    assert result.nfailed == (firsts > 1).sum() > 0


@pytest.mark.parametrize("uses_executor", [False, True])
def test_a_base_exception_passes_through(uses_executor):
    class Abort(BaseException):
        pass

    def stop(x):
        raise Abort("enough")

    before = children()
    with ThreadPoolExecutor(2) as executor, pytest.raises(Abort, match="enough"):
        minimize(stop, [1, 1], workers=2, executor=executor if uses_executor else None)
    assert children() == before


def test_workers_do_not_draw_the_same_noise(tmp_path):
    def noisy(x):
        noise = np.random.random()  # noqa: NPY002
        (tmp_path / str(noise)).touch()
        return noise

    minimize(noisy, [1, 1], workers=3, **MADS)
    assert len(list(tmp_path.iterdir())) == 30


def test_workers_and_their_children_die_with_the_caller(tmp_path, wait_for, is_alive):
    script = """
import ctypes, dfopt, os
system = ctypes.PyDLL(None).system  # holds the interpreter's lock, as a compiled simulator may
simulate = lambda x: system(f"echo {os.getpid()} $$ >> pids; exec sleep 300".encode())
dfopt.minimize(simulate, [1], algorithm="mads", workers=2)
"""
    pids = tmp_path / "pids"
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as caller:
        try:
            wait_for(lambda: pids.exists() and len(pids.read_text().split()) == 4)
        finally:
            caller.kill()
    wait_for(lambda: not any(map(is_alive, pids.read_text().split())))


def test_workers_inside_a_daemon_are_threads():
    def optimize(results):
        results.put(minimize(lambda x: x @ x, [1, 1], workers=2, **MADS).nfev)

    context = multiprocessing.get_context("fork")
    results = context.Queue()
    daemon = context.Process(target=optimize, args=(results,), daemon=True)
    daemon.start()
    assert results.get(timeout=60) == 30
    daemon.join()


def test_a_thread_executor_is_filled_and_left_open():
    calls, meeting = [], threading.Barrier(4)

    def fun(x):
        calls.append(x)
        if len(calls) <= 4:
            meeting.wait(60)
        return x @ x

    with ThreadPoolExecutor(4) as executor:
        result = minimize(fun, [1, 1], executor=executor, **MADS)
        assert executor.submit(len, calls).result() == result.nfev == 30
    assert result.nfailed == 0


def test_a_process_executor_takes_lambdas_and_explains_what_it_cannot_take():
    lock = threading.Lock()
    with ProcessPoolExecutor(2) as executor:
        result = minimize(lambda x: (x @ x, [0.5 - x[0]]), [1, 1], executor=executor, **MADS)
        with pytest.raises(RunError, match="cannot be sent to another process"):
            minimize(lambda x: lock.locked(), [1, 1], executor=executor)
    assert result.success
    assert result.fun < 2


def test_a_closed_executor_or_none_at_all_is_refused():
    executor = ThreadPoolExecutor(1)
    executor.shutdown()
    with pytest.raises(RunError, match="the executor cannot run"):
        minimize(sum, [1], executor=executor)
    with pytest.raises(ValueError, match=r"concurrent\.futures"):
        minimize(sum, [1], executor=4)


def test_sync_gives_the_same_run_on_any_pool():
    def fun(x):
        time.sleep(int.from_bytes(os.urandom(1)) * 1e-5)
        return float(np.square(x - [0.3, 2, -1]).sum())

    keys = {"workers": 3, "block_size": 2, "schedule": "sync", "max_evaluations": 60}
    with ThreadPoolExecutor(2) as executor:
        first, second = (minimize(fun, [1, 1, 1], executor=where, **keys) for where in (None, executor))
    assert first.x.tolist() == second.x.tolist()
