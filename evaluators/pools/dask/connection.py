"""Joins a Dask scheduler, or starts a cluster on this machine or in a batch system."""

from __future__ import annotations

import contextlib
import logging
import tempfile
from collections.abc import Iterator
from typing import Any

import dask
from distributed import Client, LocalCluster, Security

from dfopt.evaluators.batch.fleet import JobPlan
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import Warn
from dfopt.evaluators.pools.dask import task
from dfopt.evaluators.pools.dask.privacy import NO_DASHBOARD, scheduler_config
from dfopt.evaluators.pools.open_files import reserve_open_files

CONNECT_SECONDS = 10
#: Dask would wait for ever for a worker that does not close. Those of a local cluster are killed by their mark.
CLOSE_SECONDS = 15


@contextlib.contextmanager
def connect(job: Job, workers: int, warn: Warn) -> Iterator[tuple[Client, JobPlan | None]]:
    """A client, and on a batch system the jobs to keep. On leaving, a cluster that was started for it is shut down."""
    settings, plan = job.pool_settings, None
    # A command needs only a thread to wait on it. A function needs an interpreter to itself.
    needs_processes = isinstance(job.blackbox, FunctionBlackbox)
    with contextlib.ExitStack() as stack:
        stack.enter_context(_silenced("distributed", "tornado", "asyncio"))
        if settings.scheduler is not None:
            target: Any = settings.scheduler.strip()
        elif settings.cluster is not None:
            target, plan = stack.enter_context(_batch_cluster(job, workers, warn))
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
        yield client, plan


def _close(closable: Any) -> None:
    with contextlib.suppress(OSError, RuntimeError, AssertionError):
        closable.close(timeout=CLOSE_SECONDS)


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
    with dask.config.set(
        {"distributed.nanny.pre-spawn-environ": {}, "temporary-directory": scratch} | scheduler_config(needs_processes)
    ):
        try:
            cluster = LocalCluster(  # type: ignore[no-untyped-call]
                n_workers=workers if needs_processes else 1,
                threads_per_worker=1 if needs_processes else workers,
                host="127.0.0.1",
                protocol="tls://",
                security=Security.temporary(),  # type: ignore[no-untyped-call]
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
def _batch_cluster(job: Job, workers: int, warn: Warn) -> Iterator[tuple[Any, JobPlan]]:
    from dfopt.evaluators.pools.dask.jobqueue import prepare

    with _silenced("dask_jobqueue"), contextlib.ExitStack() as stack:
        cluster, plan = prepare(job, workers, warn, stack)
        stack.callback(_close, cluster)
        yield cluster, plan
