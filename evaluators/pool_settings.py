"""The keys that say where evaluations run."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from dfopt.core.errors import ParameterError
from dfopt.core.settings.declaration import AnyCase, Count, Duration, Group, Natural
from dfopt.core.settings.parallel import MAX_WORKERS


class Cluster(Group):
    type: Annotated[Literal["slurm", "pbs", "sge"], AnyCase]
    """The batch system."""
    jobs: Annotated[Count, Field(le=MAX_WORKERS)] | None = None
    """Batch jobs to keep submitted. The default is enough of them for `workers`."""
    cores: Annotated[Count, Field(le=MAX_WORKERS)] = 1
    """The cores of one job. It runs one evaluation on each."""
    memory: str | Count
    """The memory of one job, such as `16G`. As in SLURM, `G` is 1024 `M`, and a bare number counts `M`."""
    walltime: Duration | None = None
    """The time limit of one job, such as `4h`. A job that ends is replaced."""
    queue: str | None = None
    """The queue or partition."""
    account: str | None = None
    """The account or project to charge."""
    options: dict[str, Any] = Field(default={})
    """Further keywords of dask-jobqueue's cluster, such as `interface` or `job_script_prologue`."""

    @property
    def memory_for_dask(self) -> str:
        """Dask would take `32G` for 32e9 bytes, and `4000` for so many bytes."""
        short = re.fullmatch(r"\s*([\d.]+)\s*([kmgt]?)\s*", str(self.memory), re.IGNORECASE)
        is_bytes = short and not short[2] and float(short[1]) >= 1e8  # no job has a hundred million megabytes
        return f"{short[1]}{short[2].upper() or 'M'}iB" if short and not is_bytes else str(self.memory)


class PoolSettings(Group):
    retries: Natural = 0
    """Run a failed evaluation again this many times before recording the failure, after ever longer pauses."""
    backend: Annotated[Literal["local", "dask"], AnyCase] = "local"
    """Where evaluations run: on this machine, or on Dask workers. `scheduler` and `cluster` imply `dask`."""
    scheduler: Annotated[str, Field(min_length=1)] | None = None
    """The address of a running Dask scheduler, such as `tcp://head-node:8786`."""
    cluster: Cluster | None = None
    """Start Dask workers as SLURM, PBS or SGE jobs."""

    @property
    def is_remote(self) -> bool:
        return self.scheduler is not None or self.cluster is not None

    @property
    def uses_dask(self) -> bool:
        return self.backend == "dask" or self.is_remote

    @model_validator(mode="after")
    def _check_backend(self) -> Self:
        if self.scheduler is not None and self.cluster is not None:
            raise ParameterError("a cluster starts its own scheduler. Give either this or `scheduler`.", "cluster")
        if self.is_remote and self.backend == "local" and "backend" in self.model_fields_set:
            raise ParameterError("`scheduler` and `cluster` need `backend: dask`. Write that.", "backend")
        return self
