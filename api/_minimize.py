"""Optimize a Python function."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from dfopt._options import Options, as_keys
from dfopt._result import Result, to_result
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.job import Job
from dfopt.evaluators.loop import run_job
from dfopt.evaluators.pools.settings import PoolSettings
from dfopt.evaluators.storage.directory import RunDirectory


class _Keywords(Options, PoolSettings):
    pass


def minimize(
    fun: Callable[[Any], Any],
    x0: Any = None,
    *,
    bounds: Any = None,
    out: str | os.PathLike[str] | None = None,
    fresh: bool = False,
    **options: Any,
) -> Result:
    """Minimize `fun(x)`, which returns the objective or `(objective, constraints)` with c <= 0.

    NaN or an Exception is a failed evaluation. The options are the keys of a parameter file.
    With `out`, the run is journalled in that directory, and the same call resumes it.
    """
    keywords = _Keywords.parse(as_keys(x0, bounds, options))
    problem = keywords.problem()
    directory = None if out is None else RunDirectory(Path(out))
    job = Job(problem, keywords, FunctionBlackbox(fun, problem), keywords, directory)
    return to_result(problem, run_job(job, fresh=fresh))
