"""Pools of workers, and the choice among them."""

from __future__ import annotations

import contextlib
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module
from importlib.util import find_spec
from typing import TypeVar

import psutil

from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Blackbox
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.job import Job
from dfopt.evaluators.pool_settings import PoolSettings
from dfopt.evaluators.pools.executor import ExecutorPool
from dfopt.evaluators.pools.inline import InlinePool
from dfopt.evaluators.pools.open_files import reserve_open_files
from dfopt.evaluators.pools.parcel import Parcel
from dfopt.evaluators.pools.pool import Host, Pool
from dfopt.evaluators.pools.threads import ThreadPool
from dfopt.evaluators.process.tree import kill_tree

T = TypeVar("T")
#: After a signal, a cluster gets so long to finish starting, and is then shut down in order.
SECONDS_TO_START = 5.0


def worker_count(settings: Settings, pool_settings: PoolSettings) -> int:
    """The number of workers that the optimizer plans for. A scheduler may turn out to have more."""
    if (limit := _stated_workers(settings)) is not None:
        return limit
    if (cluster := pool_settings.cluster) is not None:
        return (cluster.jobs or 1) * cluster.cores
    if pool_settings.scheduler is not None and settings.schedule == "sync":
        raise RunError("`schedule: sync` on a Dask scheduler needs a number of `workers`, which sizes its rounds.")
    if pool_settings.scheduler is not None or settings.workers != "auto":
        return 1
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def start_pool(job: Job, workers: int, host: Host) -> Pool:
    blackbox = job.blackbox
    assert blackbox is not None
    if isinstance(blackbox, FunctionBlackbox) and blackbox.executor is not None:
        if job.pool_settings.uses_dask:
            raise RunError("`executor` and the Dask backend both say where the function runs. Give one of them.")
        return ExecutorPool(blackbox, blackbox.executor, workers)
    if job.pool_settings.uses_dask:
        return _open_dask_pool(job, blackbox, workers, host)
    # A process that takes a block has all its answers at once, and a kill between two would lose the rest.
    if workers == 1 and (job.settings.block_size == 1 or isinstance(blackbox, FunctionBlackbox)):
        return InlinePool(blackbox, host.must_kill)
    return _open_local_pool(blackbox, workers)


def _stated_workers(settings: Settings) -> int | None:
    return settings.workers if settings.workers != "auto" and "workers" in settings.model_fields_set else None


def _open_local_pool(blackbox: Blackbox, workers: int) -> Pool:
    reserve_open_files(workers)
    if isinstance(blackbox, FunctionBlackbox):
        from dfopt.evaluators.pools.processes import ProcessPool, may_have_children

        if may_have_children():
            return ProcessPool(blackbox, workers)
    return ThreadPool(blackbox, workers)


def _heeding_kill(start: Callable[[], T], host: Host) -> T:
    """A start that stalls has no deadline, so it is left to a thread that need not end."""
    started: Future[T] = Future()

    def work() -> None:
        try:
            started.set_result(start())
        except BaseException as error:
            started.set_exception(error)

    before = set(psutil.Process().children())
    threading.Thread(target=work, daemon=True).start()
    while not wait([started], 0.1).done:
        if host.must_kill() and not wait([started], SECONDS_TO_START).done:
            for child in set(psutil.Process().children()) - before:
                kill_tree(child.pid)
            raise RunError("the cluster was still starting.")
    return started.result()


def _import_jobqueue() -> None:
    """On import it makes Ctrl-C exit at once. Only the main thread may do that, and we want our own handler back."""
    handler = signal.getsignal(signal.SIGINT)
    import_module("dask_jobqueue")
    if signal.getsignal(signal.SIGINT) is not handler:
        signal.signal(signal.SIGINT, handler)


def _open_dask_pool(job: Job, blackbox: Blackbox, workers: int, host: Host) -> Pool:
    settings = job.pool_settings
    for name, is_needed in (
        ("distributed", True),
        ("dask_jobqueue", settings.cluster),
        ("cryptography", not settings.scheduler),
    ):
        if is_needed and find_spec(name) is None:
            raise RunError(f"the Dask backend needs the package {name}. Install dfopt with its extra: dfopt[dask].")
    from dfopt.evaluators.batch.fleet import Fleet
    from dfopt.evaluators.pools.dask.batch_pool import BatchPool
    from dfopt.evaluators.pools.dask.connection import connect
    from dfopt.evaluators.pools.dask.pool import DaskPool

    if settings.cluster is not None:
        _import_jobqueue()
    limit = _stated_workers(job.settings) if settings.scheduler is not None else workers
    packed = Parcel(blackbox).packed
    takes_blocks = isinstance(blackbox, CommandBlackbox) and blackbox.takes_blocks
    with contextlib.ExitStack() as resources:
        client, plan = _heeding_kill(lambda: resources.enter_context(connect(job, workers, host.warn)), host)
        if plan is None:
            return DaskPool(packed, takes_blocks, client, resources.pop_all(), limit, host)
        return BatchPool(Fleet(plan, host.durations), packed, takes_blocks, client, resources.pop_all(), workers, host)
