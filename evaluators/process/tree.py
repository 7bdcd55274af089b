"""Finding, measuring and killing a process with all its descendants. Platform differences stay in this file."""

from __future__ import annotations

import contextlib
import os
import signal
from collections.abc import Iterable

import psutil


def family(pid: int) -> list[psutil.Process]:
    """A process, the members of the session that it leads, and their descendants.

    psutil finds descendants through their parents, so only the session holds those whose parent has gone.
    """
    members: dict[int, psutil.Process] = {}
    for root in [pid, *filter(lambda other: _session_of(other) == pid, psutil.pids())]:
        if root not in members:
            with contextlib.suppress(psutil.Error):
                members[root] = psutil.Process(root)
                members |= {child.pid: child for child in members[root].children(recursive=True)}
    return list(members.values())


def carriers(name: str, value: str) -> list[psutil.Process]:
    """The processes that were started with this environment variable, wherever they have gone since."""
    found = []
    for pid in psutil.pids():  # not process_iter, whose cache is shared among threads
        with contextlib.suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if pid != os.getpid() and process.environ().get(name) == value:
                found.append(process)
    return found


def is_alive(process: psutil.Process) -> bool:
    """To psutil a zombie still runs, and in a container nobody may ever reap it."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def holds_more_than(pid: int, limit: float) -> bool:
    """Whether a family holds more than `limit` bytes of memory."""
    members = family(pid)
    # Resident sizes are cheap to read, but count a page once for each process that shares it.
    return sum(map(_resident, members)) > limit and sum(map(_proportional, members)) > limit


def terminate(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.terminate()


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()


def kill_group(leader: int) -> None:
    """Kill the group that a blackbox leads, in one step that no fork can outrun."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def kill_tree(pid: int) -> list[psutil.Process]:
    """Kill a blackbox, its group, and descendants that have left the group."""
    members = family(pid)
    kill_group(pid)
    kill(members)
    return members


def _session_of(pid: int) -> int | None:
    try:
        return os.getsid(pid)
    except OSError:
        return None


def _resident(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def _proportional(process: psutil.Process) -> int:
    try:
        usage = process.memory_full_info()
    except psutil.Error:
        return _resident(process)
    return int(getattr(usage, "pss", usage.rss))  # only Linux has it
