"""Finding, measuring and killing a process with all its descendants. Platform differences stay in this file."""

from __future__ import annotations

import contextlib
import os
import signal

import psutil


def family(pid: int) -> list[psutil.Process]:
    try:
        root = psutil.Process(pid)
        return [root, *root.children(recursive=True)]
    except psutil.Error:
        return []


def resident_bytes(pid: int) -> int:
    total = 0
    for process in family(pid):
        with contextlib.suppress(psutil.Error):
            total += process.memory_info().rss
    return total


def kill_group(leader: int) -> None:
    """Kill the group that a blackbox leads. It holds even those descendants whose parent has gone."""
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def kill_tree(pid: int) -> list[psutil.Process]:
    """Kill a blackbox, its group, and descendants that have left the group."""
    members = family(pid)
    kill_group(pid)
    for process in members:
        with contextlib.suppress(psutil.Error):
            process.kill()
    return members
