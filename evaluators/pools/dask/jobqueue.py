"""Has dask-jobqueue start a scheduler and write job scripts, from the `cluster` key and Dask's own configuration."""

from __future__ import annotations

import contextlib
import logging
import math
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import dask
import dask_jobqueue
from dask.utils import format_time, parse_timedelta

from dfopt.evaluators.batch.fleet import JobPlan
from dfopt.evaluators.batch.systems import SYSTEMS
from dfopt.evaluators.blackboxes.command import CommandBlackbox
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import Warn
from dfopt.evaluators.pool_settings import Cluster
from dfopt.evaluators.pools.dask import privacy

#: dask-jobqueue writes paths into its directives without quotes.
PLAIN_PATH = re.compile(r"[\w./+@=,-]+")
#: Dask would pause a worker at 80% of its memory, and for good. The batch system holds the job to its limit.
WITHOUT_PAUSING = ("--memory-limit", "0")


def prepare(job: Job, workers: int, warn: Warn, stack: contextlib.ExitStack) -> tuple[Any, JobPlan]:
    """A cluster that has a scheduler and no jobs, and the jobs that it should have."""
    settings, directory = job.pool_settings.cluster, job.directory
    assert settings is not None
    system = SYSTEMS[settings.type]
    if shutil.which(system.submit_command) is None:
        raise RunError(
            f"{system.submit_command} is not on the PATH. Run dfopt on a machine that can submit {settings.type} jobs."
        )
    command = job.blackbox if isinstance(job.blackbox, CommandBlackbox) else None
    try:
        keywords = cluster_keywords(settings, command is None, directory.job_logs if directory else None)
        for_workers = _secure(keywords, directory.scratch if directory else None, warn, stack)
        with dask.config.set(privacy.scheduler_config(command is None)):
            cluster = getattr(dask_jobqueue, f"{settings.type.upper()}Cluster")(**keywords)
    except Exception as error:
        raise RunError(f"cannot set up the {settings.type} cluster: {str(error.__cause__ or error).strip()}") from None
    job_keywords = cluster.new_spec["options"] | for_workers
    address = cluster.scheduler.contact_address or cluster.scheduler.address
    walltime = system.seconds(str(keywords["walltime"])) or math.inf
    timeout = command.settings.timeout if command else None
    if timeout and walltime < timeout:
        source = "" if settings.walltime or "walltime" in settings.options else ", by Dask's configuration or default,"
        warn(
            f"a job's walltime{source} is {format_time(walltime)}, and `timeout` is {format_time(timeout)}. "
            "An evaluation cannot outlast its job: raise `walltime` under `cluster`."
        )
    if settings.type == "sge":
        _warn_of_grid_engine(cluster.job_cls(address, name="dfopt", **job_keywords).job_header, settings, warn)
    return cluster, JobPlan(
        settings.type,
        keywords["job_name"],
        lambda label: cluster.job_cls(address, name=label, **job_keywords).job_script(),
        settings.jobs or math.ceil(workers / settings.cores),
        keywords["processes"],
        walltime,
        _lifetime(keywords["worker_extra_args"]),
        Path(keywords["log_directory"] or "").absolute(),
        parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout")),
        timeout,
        directory.roster if directory else None,
    )


def _warn_of_grid_engine(header: str, settings: Cluster, warn: Warn) -> None:
    """Each site has its own names for cores and memory, so they are asked for only as the user says."""
    if settings.cores > 1 and not re.search(r"\s-pe\s", header):
        warn(
            f"Grid Engine gives a job one core unless it asks for more with -pe. Under `cluster`, add `options: "
            f"{{job_extra_directives: ['-pe smp {settings.cores}']}}`, with a name that `qconf -spl` lists."
        )
    if not re.search(r"mem|rss|virtual_free", header):
        warn("Grid Engine is not told of `memory`. If your site needs that, give `options: {resource_spec: ...}`.")


def cluster_keywords(settings: Cluster, runs_functions: bool, logs: Path | None) -> dict[str, Any]:
    """`options` come first, then the other keys, then Dask's configuration, then dfopt's defaults."""
    section = dask.config.get(f"jobqueue.{settings.options.get('config_name') or settings.type}", {})

    def stated(key: str) -> Any:
        return settings.options[key] if settings.options.get(key) is not None else dask.config.get(key, None, section)

    keywords: dict[str, Any] = {
        "cores": settings.cores,
        "processes": settings.cores if runs_functions else 1,  # a command needs only a thread to wait on it
        "memory": settings.memory_for_dask,
        "queue": settings.queue,
        "project" if settings.type == "sge" else "account": settings.account,
        "walltime": stated("walltime"),
        "job_name": section["name"] if section.get("name") not in (None, "dask-worker") else "dfopt",
        "python": stated("python") or shlex.quote(sys.executable),
        "shared_temp_directory": stated("shared_temp_directory"),
        "silence_logs": logging.CRITICAL + 1,
    }
    if settings.walltime is not None:
        minutes, seconds = divmod(math.ceil(settings.walltime), 60)
        keywords["walltime"] = f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    keywords |= {key: value for key, value in settings.options.items() if value is not None and key != "n_workers"}
    names_logs = any(re.match(r"\s*(-[oe]|--output|--error)", line) for line in stated("job_extra_directives") or ())
    is_plain = logs is not None and PLAIN_PATH.fullmatch(str(logs)) and not names_logs
    keywords["log_directory"] = stated("log_directory") or (str(logs) if is_plain else None)
    scheduler = (dask.config.get("scheduler_options", None, section) or {}) | keywords.get("scheduler_options", {})
    keywords["scheduler_options"] = (
        scheduler if scheduler.get("dashboard_address") else scheduler | privacy.NO_DASHBOARD
    )
    arguments = stated("worker_extra_args") or stated("extra") or ()
    keywords["worker_extra_args"] = [*privacy.WORKER_WITHOUT_DASHBOARD, *WITHOUT_PAUSING, *arguments]
    return keywords


def _secure(keywords: dict[str, Any], scratch: Path | None, warn: Warn, stack: contextlib.ExitStack) -> dict[str, Any]:
    """Add TLS to the keywords, unless they name another protocol. Returns those that differ for the workers."""
    scheduler, given = keywords["scheduler_options"], keywords.pop("security", None)
    protocols = [keywords.get("protocol"), scheduler.get("protocol")]
    protocols += [str(scheduler[key]) for key in ("host", "contact_address") if "://" in str(scheduler.get(key))]
    if given is False or any(protocol and not protocol.startswith("tls") for protocol in protocols):
        warn("the cluster's options turn TLS off, so anyone who can reach its ports can run any code as you.")
        return {}
    shared = keywords["shared_temp_directory"]
    parent = Path(os.path.expandvars(shared)).expanduser() if shared else scratch or Path.cwd()
    private = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".dfopt-", dir=parent.absolute())))
    security = privacy.on_disk(privacy.credentials(given), private)
    keywords |= {"security": security, "protocol": "tls://"}
    return {"security": None, "worker_extra_args": keywords["worker_extra_args"] + privacy.worker_arguments(security)}


def _lifetime(arguments: list[Any]) -> float:
    """The least time after which `--lifetime` ends a worker."""
    line = " ".join(map(str, arguments))
    lifetime, stagger = (
        re.search(rf"--{flag}[ =]+['\"]?([\d.]+ ?[a-z]*)", line) for flag in ("lifetime", "lifetime-stagger")
    )
    return parse_timedelta(lifetime[1]) - (parse_timedelta(stagger[1]) if stagger else 0) if lifetime else math.inf
