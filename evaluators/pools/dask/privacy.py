"""Keeps other users out of the clusters that dfopt starts. Whoever may connect to one can run any code."""

from __future__ import annotations

import copy
import shlex
from pathlib import Path
from typing import Any

from distributed import Security

#: Dask serves HTTP even with its dashboard off, by default to the whole network.
NO_DASHBOARD = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
WORKER_WITHOUT_DASHBOARD = ("--no-dashboard", "--dashboard-address", "127.0.0.1:0")
ROLES = ("scheduler", "worker", "client")
FILES = ("tls_ca_file", *(f"tls_{role}_{part}" for role in ROLES for part in ("cert", "key")))


def scheduler_config(runs_functions: bool) -> dict[str, Any]:
    """Whatever Dask's configuration says, the scheduler outlasts a long queue or a long evaluation."""
    config = {"distributed.scheduler.idle-timeout": None, "distributed.scheduler.no-workers-timeout": None}
    # A function that holds the interpreter's lock silences its worker's heartbeat.
    return config | ({"distributed.scheduler.worker-ttl": None} if runs_functions else {})


def credentials(given: object) -> Security:
    """Those that were given; else those of Dask's configuration, if it has a whole set; else new ones."""
    if isinstance(given, Security):
        return given
    configured = Security(require_encryption=True)  # type: ignore[no-untyped-call]
    roles = (configured.get_tls_config_for_role(role) for role in ROLES)  # type: ignore[no-untyped-call]
    return configured if all(role["ca_file"] and role["cert"] for role in roles) else Security.temporary()  # type: ignore[no-untyped-call]


def on_disk(security: Security, private: Path) -> Security:
    """The same credentials as absolute paths. Those that were in memory are written where only the user can read."""
    security = copy.copy(security)
    for part in FILES:
        if (value := getattr(security, part)) and "\n" in value:
            (private / part).touch(0o600, exist_ok=False)
            (private / part).write_text(value)
            value = private / part
        setattr(security, part, value and str(Path(value).absolute()))
    return security


def worker_arguments(security: Security) -> list[str]:
    """For a shell. dask-jobqueue's own are not quoted."""
    files = {"ca-file": security.tls_ca_file, "cert": security.tls_worker_cert, "key": security.tls_worker_key}  # type: ignore[attr-defined]
    return [f"--tls-{flag} {shlex.quote(path)}" for flag, path in files.items() if path]
