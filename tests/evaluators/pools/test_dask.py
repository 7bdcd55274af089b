"""The Dask backend, on real schedulers and workers. Every one of them is on loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from collections import Counter

import psutil
import pytest

from dfopt import minimize
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools.dask import connection, pool

ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SPHERE = """exec awk 'BEGIN { for (i = 1; i < ARGC; i++) f += (ARGV[i] - 1) ^ 2; printf "%.17g\\n", f }' "$@" """
# While the file `hold` exists, the first point and none other is answered. A held point notes its sleeping child.
GATED = f"""
echo "$@" >> calls.txt
if [ -e hold ] && [ "$*" != "0.0 0.0" ]; then sleep 300 & echo "$! $PPID" >> held.txt; wait; fi
{SPHERE}
"""


class DaskProcesses:
    def __init__(self, directory, wait_for):
        self._directory = directory
        self._started = []
        file = directory / "scheduler.json"
        self.scheduler = self._start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        self.address = wait_for(
            lambda: file.exists() and file.read_text().endswith("}") and json.loads(file.read_text())
        )["address"]

    def add_worker(self, threads):
        return self._start("dask_worker", self.address, "--nthreads", threads, "--no-nanny", "--memory-limit", "0")

    def close(self):
        for process in self._started:
            process.kill()
            process.wait()

    def _start(self, program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *map(str, arguments), *ON_LOOPBACK]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self._directory), "OPENBLAS_NUM_THREADS": "1"}
        with (self._directory / "dask.log").open("a") as log:
            self._started.append(subprocess.Popen(command, stdout=log, stderr=log, env=environment))
        return self._started[-1]


@pytest.fixture
def dask(tmp_path, wait_for):
    processes = DaskProcesses(tmp_path, wait_for)
    yield processes
    processes.close()


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


def held(tmp_path):
    """The sleeping child and the worker of each held point."""
    return [tuple(map(int, line.split())) for line in lines(tmp_path / "held.txt")]


def test_workers_join_and_die_and_no_point_is_blamed(
    dask, dfopt, blackbox, params, tmp_path, wait_for, is_alive, obeys_strangers
):
    assert obeys_strangers([psutil.Process(dask.scheduler.pid)])  # this one has no TLS
    blackbox(GATED)
    (tmp_path / "hold").touch()
    path = params(x0=[0, 0], algorithm="mads", max_evaluations=20, backend="dask", scheduler=dask.address)
    log = tmp_path / "log.txt"
    with log.open("w") as file:
        run = dfopt.start("run", path, "--json", stderr=file)
    first = dask.add_worker(2)
    wait_for(lambda: len(held(tmp_path)) == 2)
    second = dask.add_worker(1)
    wait_for(lambda: len(held(tmp_path)) == 3)
    assert Counter(worker for _, worker in held(tmp_path)) == {first.pid: 2, second.pid: 1}

    (tmp_path / "hold").unlink()
    first.kill()
    wait_for(lambda: not any(is_alive(child) for child, worker in held(tmp_path) if worker == first.pid))
    wait_for(lambda: "has gone" in log.read_text())  # the held point keeps the run alive until workers are counted
    os.kill(held(tmp_path)[2][0], signal.SIGTERM)  # the point on the second worker goes on
    stdout, _ = run.communicate(timeout=120)

    result = json.loads(stdout)
    assert (run.returncode, result["evaluations"], result["failed_evaluations"]) == (0, 20, 0)
    assert sorted(Counter(lines(tmp_path / "calls.txt")).values()) == [1] * 18 + [2, 2]
    assert "Traceback" not in log.read_text()


def test_limits_and_signals_reach_workers_and_a_lost_scheduler_is_resumable(
    dask, dfopt, blackbox, params, tmp_path, wait_for, is_alive
):
    blackbox(GATED)
    (tmp_path / "hold").touch()
    dask.add_worker(4)
    path = params(x0=[0, 0], algorithm="mads", workers=2, scheduler=dask.address)

    def nothing_is_left():
        return not any(is_alive(child) for child, _ in held(tmp_path))

    run = dfopt.start("run", path)
    wait_for(lambda: len(held(tmp_path)) == 2)
    run.kill()
    wait_for(nothing_is_left)
    assert len(held(tmp_path)) == 2  # `workers` caps the four threads

    run = dfopt.start("run", path, "--set", "timeout=1")
    wait_for(lambda: len(list((tmp_path / "params.dfopt/failures").glob("*.log"))) >= 2)
    wait_for(lambda: not any(is_alive(child) for child, _ in held(tmp_path)[:4]))
    dask.scheduler.kill()
    _, stderr = run.communicate(timeout=120)
    assert run.returncode == 2
    assert f"lost the Dask scheduler at {dask.address}" in stderr
    assert "Traceback" not in stderr, stderr
    wait_for(nothing_is_left)

    (tmp_path / "hold").unlink()
    result = dfopt.json("run", params(x0=[0, 0], algorithm="mads", max_evaluations=12))
    assert result["evaluations"] == 12
    assert result["failed_evaluations"] >= 2
    assert lines(tmp_path / "calls.txt").count("0.0 0.0") == 1


def test_a_point_that_kills_every_worker_fails_in_the_end(tmp_path, monkeypatch, wait_for):
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    monkeypatch.setattr(pool, "MAX_DEATHS", 2)
    with contextlib.closing(DaskProcesses(tmp_path, wait_for)) as dask:
        workers = [dask.add_worker(1) for _ in range(2)]
        result = minimize(lambda x: os._exit(1), [1.0], workers=1, max_evaluations=1, scheduler=dask.address)
        assert [worker.wait(60) for worker in workers] == [1, 1]
    assert (result.nfev, result.nfailed) == (1, 1)


def test_a_local_cluster_is_private_and_leaves_nothing(
    dfopt, blackbox, params, tmp_path, wait_for, is_alive, obeys_strangers
):
    blackbox("""
        echo "${MKL_NUM_THREADS-unset}" >> threads.txt
        echo $PPID > worker.txt
        while [ ! -e go ]; do sleep 0.05; done
        wc -l < "$1" >> blocks.txt
        awk '{ print $1 ^ 2 + $2 ^ 2 }' "$1"
    """)
    keys = {"input": "file", "workers": 2, "block_size": 3, "max_evaluations": 18}
    run = dfopt.start("run", params(x0=[1, 1], algorithm="mads", backend="dask", **keys), "--quiet")
    wait_for(lambda: len(lines(tmp_path / "threads.txt")) >= 2)
    family = [psutil.Process(run.pid), *psutil.Process(run.pid).children(recursive=True)]
    interpreters = [process for process in family if is_alive(process.pid) and "python" in process.name()]
    assert {socket.laddr.ip for process in interpreters for socket in process.net_connections()} == {"127.0.0.1"}
    assert not obeys_strangers(interpreters)
    worker = int(wait_for(lambda: lines(tmp_path / "worker.txt"))[0])
    assert os.getpgid(worker) != os.getpgid(run.pid)  # or Ctrl-C would end it
    (tmp_path / "go").touch()
    assert run.communicate(timeout=120) == ("", "")
    assert run.returncode == 0
    assert set(lines(tmp_path / "threads.txt")) == {os.environ.get("MKL_NUM_THREADS", "unset")}
    blocks = [int(count) for count in lines(tmp_path / "blocks.txt")]
    assert (sum(blocks), max(blocks)) == (18, 3)
    wait_for(lambda: not any(is_alive(process.pid) for process in family))


def test_an_absent_scheduler_or_batch_system_is_named(monkeypatch, tmp_path):
    monkeypatch.setattr(connection, "CONNECT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    with pytest.raises(RunError, match=f"cannot reach the Dask scheduler at {address}"):
        minimize(sum, [1.0], scheduler=address)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RunError, match="qsub is not on the PATH"):
        minimize(sum, [1.0], cluster={"type": "pbs", "memory": "1GB"})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheduler": "tcp://127.0.0.1:1", "backend": "local"}, "need `backend: dask`"),
        ({"scheduler": "tcp://127.0.0.1:1", "cluster": {"type": "sge", "memory": "1GB"}}, "its own scheduler"),
        ({"scheduler": "tcp://127.0.0.1:1", "schedule": "sync"}, "needs a number of `workers`"),
        ({"cluster": {"type": "lsf", "memory": "1GB"}}, "cluster.type"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(keys, message):
    with pytest.raises((ValueError, RunError), match=message):
        minimize(sum, [1.0], **keys)
