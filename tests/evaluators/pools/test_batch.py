"""Dask workers as batch jobs: through stand-ins that run a job's script here, and on a real SLURM if there is one."""

import contextlib
import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Security

from dfopt import minimize
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools.dask import privacy
from dfopt.evaluators.pools.dask.jobqueue import prepare
from dfopt.parameters.loading import load

ON_LOOPBACK = {"scheduler_options": {"host": "127.0.0.1"}, "worker_extra_args": ["--host", "127.0.0.1"]}
# While the file `hold` exists, the first point and none other is answered.
GATED = """
if [ -e hold ] && [ "$*" != "0.0 0.0" ]; then echo $$ >> held.txt; sleep 300; fi
exec awk 'BEGIN { printf "%.17g\\n", (ARGV[1] - 1) ^ 2 + (ARGV[2] - 1) ^ 2 }' "$@"
"""


def lines(path):
    return path.read_text().splitlines() if path.exists() else []


@pytest.fixture
def slurm(batch_commands, tmp_path):
    batch_commands(
        sbatch="""
            cp "$1" job.sh
            setsid sh job.sh > job.log 2>&1 < /dev/null &
            echo $! | tee -a submitted.txt | sed 's/^/Submitted batch job /'
        """,
        squeue="""
            for job in $(cat submitted.txt); do
                if grep -qx $job ended.txt; then state=PREEMPTED; else state=RUNNING; fi
                echo "$job|$state|1:00:00|None|dfopt"
            done 2>/dev/null
        """,
        scancel='for job; do echo $job >> cancelled.txt; kill -s TERM -- "-$job"; done; true',
    )
    options = ON_LOOPBACK | {"local_directory": str(tmp_path), "nanny": False}
    return {"type": "slurm", "cores": 2, "memory": "1GB", "walltime": "90m", "queue": "short", "options": options}


def test_a_job_is_private_is_shown_is_replaced_and_is_cancelled_after_a_kill(
    slurm, dfopt, blackbox, params, tmp_path, wait_for, is_alive, obeys_strangers
):
    blackbox(GATED)
    (tmp_path / "hold").touch()
    out = tmp_path / "it's a run"
    run = dfopt.start("run", params(x0=[0, 0], algorithm="mads", cluster=slurm), "--out", out)
    wait_for(lambda: len(lines(tmp_path / "held.txt")) == 2)
    assert {"#SBATCH -p short", "#SBATCH -t 01:30:00", "#SBATCH --cpus-per-task=2"} <= set(lines(tmp_path / "job.sh"))
    words = shlex.split(lines(tmp_path / "job.sh")[-1])
    key = Path(words[words.index("--tls-key") + 1])
    assert key.stat().st_mode & 0o77 == key.parent.stat().st_mode & 0o77 == 0
    job = psutil.Process(int(lines(tmp_path / "submitted.txt")[0]))
    assert not obeys_strangers([psutil.Process(run.pid), job, *job.children()])

    # When a job ends, each of its processes is signalled, in no set order.
    for process in reversed([job, *job.children(recursive=True)]):
        with contextlib.suppress(psutil.NoSuchProcess):
            process.terminate()
    (tmp_path / "ended.txt").write_text(f"{job.pid}\n")
    wait_for(lambda: len(lines(tmp_path / "held.txt")) == 4)
    wait_for(lambda: dfopt.json("status", out)["jobs"] == {"queued": 0, "running": 1, "lost": 1, "reason": ""})
    status = dfopt("status", out).stdout
    assert "Jobs: 1 running, 0 queued, 1 lost." in " ".join(status.split()) and "failed" not in status

    run.kill()
    assert "(PREEMPTED). It is replaced" in run.communicate(timeout=120)[1]
    successor = lines(tmp_path / "submitted.txt")[1]
    wait_for(lambda: successor in lines(tmp_path / "cancelled.txt") and not is_alive(successor))
    assert "jobs" not in dfopt.json("status", out)


def test_a_refused_job_is_reported_in_the_batch_systems_words(slurm, batch_commands, tmp_path, monkeypatch):
    batch_commands(sbatch="echo 'sbatch: error: invalid partition specified' >&2; exit 1")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(RunError, match=r"cannot submit the slurm jobs.*invalid partition"):
        minimize(sum, [1.0], cluster=slurm)
    assert not list(tmp_path.glob(".dfopt-*"))


def test_a_cluster_that_fails_of_the_signal_that_stops_the_run_is_no_error(
    slurm, batch_commands, dfopt, sphere, params
):
    batch_commands(sbatch="kill -s TERM $PPID; sleep 0.1; exit 1")
    assert "interrupted" in dfopt("run", params(x0=[0], cluster=slurm), code=143).stderr


@pytest.fixture
def prepared(batch_commands, sphere, params):
    """The plan of the jobs, and the warnings, for these keys and this Dask configuration."""
    batch_commands(sbatch="", qsub="")

    def make(config=None, options=ON_LOOPBACK, timeout=None, **keys):
        cluster = {"type": "slurm", "memory": "1GB", "options": options} | keys
        job, warnings = load(params(x0=[0], cluster=cluster, timeout=timeout), [], None).job, []
        with dask.config.set(config or {}), job.directory.held(), contextlib.ExitStack() as stack:
            cluster, plan = prepare(job, 1, warnings.append, stack)
            cluster.close()
            return plan, plan.script("dfopt1"), " ".join(warnings)

    return make


@pytest.mark.parametrize(
    ("system", "directives"),
    [("pbs", ["#PBS -A lab", "#PBS -l walltime=26:00:00"]), ("sge", ["#$ -P lab", "#$ -l h_rt=26:00:00"])],
)
def test_job_scripts(prepared, system, directives):
    plan, script, warnings = prepared(type=system, walltime="26h", account="lab", timeout="2h")
    assert set(directives) <= set(script.splitlines())
    assert (plan.walltime, plan.logs.name) == (93_600, "job-logs")
    assert "Grid Engine is not told of `memory`" in warnings if system == "sge" else not warnings


def test_dasks_configuration_is_kept_and_a_short_walltime_is_warned_of(prepared):
    config = {
        "jobqueue.slurm.queue": "configured",
        "jobqueue.slurm.name": "mine",
        "jobqueue.slurm.worker-extra-args": ["--lifetime", "25m", "--lifetime-stagger=1m"],
        "jobqueue.slurm.scheduler-options": {"host": "127.0.0.1", "contact_address": "tls://127.0.0.1:18786"},
    }
    plan, script, warnings = prepared(config, options={}, timeout="2h")
    for part in ("-p configured", "-J mine", "--lifetime 25m", "tls://127.0.0.1:18786"):
        assert part in script
    assert (plan.walltime, plan.lifetime) == (1800, 1440)
    assert "by Dask's configuration or default, is 30" in warnings


@pytest.mark.parametrize("is_required", [True, False])
def test_configured_certificates_are_used(prepared, tmp_path, is_required):
    files = privacy.on_disk(Security.temporary(), tmp_path)
    pair = {"key": files.tls_worker_key, "cert": files.tls_worker_cert}
    config = {f"distributed.comm.tls.{role}": pair for role in privacy.ROLES}
    config |= {"distributed.comm.tls.ca-file": files.tls_ca_file, "distributed.comm.require-encryption": is_required}
    _, script, _ = prepared(config)
    assert "tls://127.0.0.1" in script and f"--tls-key {files.tls_worker_key}" in script


def test_turning_tls_off_is_warned_of(prepared):
    _, script, warnings = prepared(options=ON_LOOPBACK | {"protocol": "tcp://"})
    assert "tcp://127.0.0.1" in script and "can run any code" in warnings


def has_slurm_here():
    is_configured = Path(os.environ.get("SLURM_CONF", "/etc/slurm/slurm.conf")).exists() and shutil.which("sinfo")
    return is_configured and subprocess.getoutput("sinfo --noheader --format=%N") == "localhost"


@pytest.mark.skipif(not has_slurm_here(), reason="needs a SLURM whose one node is localhost")
class TestOnSlurm:
    def test_a_job_of_several_processes_is_replaced(self):
        script = Path(__file__).parents[3] / "scripts/batch_faults.py"
        output = subprocess.check_output([sys.executable, script, "localhost", "--only", "processes"], text=True)
        assert "passed: 24 saved" in output

    def test_jobs_that_keep_dying_stop_the_run(self, dfopt, sphere, params):
        options = {"interface": "lo", "job_script_prologue": ["echo no such module >&2; exit 1"]}
        done = dfopt("run", params(x0=[0], cluster={"type": "slurm", "memory": "1GB", "options": options}), code=2)
        assert "no such module" in done.stderr
        assert json.loads(dfopt("status", "params.yaml", "--json").stdout)["evaluations"] == 0
