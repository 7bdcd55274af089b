"""Joins a Dask scheduler, or starts a cluster on this machine or in a batch system."""

from __future__ import annotations

import contextlib
import logging
import math
import shutil
import tempfile
from collections.abc import Iterator
from typing import Any

import dask
from distributed import Client, LocalCluster

from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.job import Job
from dfopt.evaluators.pools.dask import task
from dfopt.evaluators.pools.open_files import reserve_open_files
from dfopt.evaluators.pools.settings import Cluster

CONNECT_SECONDS = 10
#: Dask serves HTTP even with its dashboard off, by default to the whole network.
NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
WORKER_WITHOUT_DASHBOARD = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
BATCH_SYSTEMS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster"}


@contextlib.contextmanager
def connect(job: Job, workers: int) -> Iterator[Client]:
    """A client. On leaving, a cluster that was started for it is shut down."""
    settings = job.pool_settings
    # A command needs only a thread to wait on it. A function needs an interpreter to itself.
    needs_processes = isinstance(job.blackbox, FunctionBlackbox)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_silenced("distributed", "tornado", "asyncio"))
        if settings.scheduler is not None:
            target: Any = settings.scheduler.strip()
        elif settings.cluster is not None:
            target = stack.enter_context(_batch_cluster(settings.cluster, workers, needs_processes))
        else:
            # With these, a resume after SIGKILL finds the cluster's files and processes.
            parent, marks = (None, {}) if job.directory is None else (job.directory.scratch, job.directory.environment)
            scratch = stack.enter_context(tempfile.TemporaryDirectory(dir=parent))
            target = stack.enter_context(_local_cluster(workers, needs_processes, scratch, marks))
        try:
            client = Client(target, timeout=CONNECT_SECONDS, set_as_default=False, name="dfopt")  # type: ignore[no-untyped-call]
        except Exception as error:
            raise RunError(
                f"cannot reach the Dask scheduler at {target}: {error}. "
                "Start it, or correct `scheduler`, and run again."
            ) from None
        stack.callback(_close, client)
        yield client


def _close(closable: Any) -> None:
    with contextlib.suppress(OSError, RuntimeError, AssertionError):  # Dask asserts that every job had started
        closable.close()


@contextlib.contextmanager
def _silenced(*names: str) -> Iterator[None]:
    """Dask logs a traceback for each lost connection. The pool reports what the user needs to know."""
    families = [*names, *(name for name in list(logging.root.manager.loggerDict) if name.split(".")[0] in names)]
    levels = {logger: logger.level for logger in map(logging.getLogger, families)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)


@contextlib.contextmanager
def _local_cluster(workers: int, needs_processes: bool, scratch: str, marks: dict[str, str]) -> Iterator[LocalCluster]:
    reserve_open_files(workers)
    # By default Dask sets OMP_NUM_THREADS and others, which would change how the blackbox runs.
    with dask.config.set({"distributed.nanny.pre-spawn-environ": {}, "temporary-directory": scratch}):
        try:
            cluster = LocalCluster(  # type: ignore[no-untyped-call]
                n_workers=workers if needs_processes else 1,
                threads_per_worker=1 if needs_processes else workers,
                host="127.0.0.1",
                dashboard_address=NO_DASHBOARD["dashboard_address"],
                scheduler_kwargs=NO_DASHBOARD,
                memory_limit=0,
                env=marks,
                preload=[task.__name__],
                silence_logs=logging.CRITICAL + 1,
            )
        except (OSError, RuntimeError) as error:
            raise RunError(
                f"cannot start a local Dask cluster: {error} "
                "In a Python script, call minimize under `if __name__ == '__main__':`."
            ) from None
        try:
            yield cluster
        finally:
            _close(cluster)


@contextlib.contextmanager
def _batch_cluster(settings: Cluster, workers: int, needs_processes: bool) -> Iterator[Any]:
    import dask_jobqueue

    kind = getattr(dask_jobqueue, BATCH_SYSTEMS[settings.type])
    if shutil.which(submit := kind.job_cls.submit_command) is None:
        raise RunError(f"{submit} is not on the PATH. Run dfopt on a machine that can submit {settings.type} jobs.")

    async def submit_jobs() -> None:
        cluster.scale(jobs=settings.jobs or math.ceil(workers / settings.cores))
        await cluster

    with _silenced("dask_jobqueue"), contextlib.ExitStack() as stack:
        try:
            cluster = kind(**batch_keywords(settings, needs_processes))
            stack.callback(_close, cluster)
            cluster.sync(submit_jobs)
        except Exception as error:
            raise RunError(f"cannot submit the {settings.type} jobs: {str(error).strip()}") from None
        yield cluster


def batch_keywords(settings: Cluster, needs_processes: bool) -> dict[str, Any]:
    keywords: dict[str, Any] = {
        "cores": settings.cores,
        "processes": settings.cores if needs_processes else 1,
        "memory": settings.memory,
        "queue": settings.queue,
        "project" if settings.type == "sge" else "account": settings.account,
        "job_name": "dfopt",
        "silence_logs": logging.CRITICAL + 1,
    }
    if settings.walltime is not None:
        minutes, seconds = divmod(math.ceil(settings.walltime), 60)
        keywords["walltime"] = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    keywords |= settings.options
    keywords["scheduler_options"] = NO_DASHBOARD | keywords.get("scheduler_options", {})
    keywords["worker_extra_args"] = [*WORKER_WITHOUT_DASHBOARD, *keywords.get("worker_extra_args", [])]
    return keywords
