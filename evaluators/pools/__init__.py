"""Pools of workers, and the choice among them."""

from __future__ import annotations

import os

from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Blackbox
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.pools.inline import InlinePool
from dfopt.evaluators.pools.pool import Pool
from dfopt.evaluators.pools.settings import PoolSettings
from dfopt.evaluators.pools.threads import ThreadPool


def worker_count(settings: Settings, pool_settings: PoolSettings) -> int:
    """The number of workers that the optimizer plans for."""
    if settings.workers != "auto":
        return settings.workers
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def open_pool(blackbox: Blackbox, workers: int, pool_settings: PoolSettings) -> Pool:
    if workers == 1 and isinstance(blackbox, FunctionBlackbox):
        return InlinePool(blackbox)
    return ThreadPool(blackbox, workers)
