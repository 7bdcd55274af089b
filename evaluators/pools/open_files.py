"""Makes room for the pipes that local workers hold open."""

from __future__ import annotations

import resource

import psutil

from dfopt.evaluators.errors import RunError

#: Both ends of three streams and of the pipe that reports a failed launch, while a process is being started.
FILES_PER_WORKER = 8
SPARE_FILES = 16


def reserve_open_files(workers: int) -> None:
    """Raise this process's soft limit as far as the workers need, or refuse them if the hard limit is too low."""
    base = psutil.Process().num_fds() + SPARE_FILES
    needed = base + FILES_PER_WORKER * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or needed <= soft:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        allowed = soft if hard == resource.RLIM_INFINITY else hard
        raise RunError(
            f"{workers} workers may need {needed} open files, and this system allows {allowed}. "
            f"Use at most {max((allowed - base) // FILES_PER_WORKER, 1)} workers, or raise the limit (ulimit -Hn)."
        ) from None
