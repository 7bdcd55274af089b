"""Kills the processes that a run has left behind, even if it died by SIGKILL."""

from __future__ import annotations

import contextlib
import os
import platform
import time
import zlib
from pathlib import Path

import psutil

from dfopt.evaluators.process.tree import carriers, is_alive, kill_tree

MARK = "DFOPT_OWNER"
CLOCK_SLACK = 2.0  # seconds by which the system's idea of a process's start may be off
PATIENCE = 5.0  # seconds; a process that waits on a dead disk does not die even of SIGKILL
HOST = f"{zlib.crc32(os.fsencode(platform.node())):08x}"


def owner_mark() -> str:
    """Names this process. Blackboxes inherit it in their environment, so they can be found wherever they go."""
    return f"{os.getpid()}-{psutil.Process().create_time():.2f}-{HOST}-{os.urandom(4).hex()}"


def note_process(notes: Path, pid: int) -> Path:
    """Note a blackbox that has just started, in case it clears its environment."""
    note = notes / f"{pid}-{time.time():.0f}-{HOST}.pid"
    with contextlib.suppress(OSError):  # the mark still finds all others
        os.close(os.open(note, os.O_WRONLY | os.O_CREAT, 0o666))
    return note


def is_local(mark: str) -> bool:
    """Whether a mark or a note was made on this machine. On a shared disk it may not have been."""
    return mark.split("-")[2:3] == [HOST]


def is_running(mark: str) -> bool:
    """Whether the process that a mark or a note names still runs on this machine."""
    try:
        pid, started = mark.split("-")[:2]
        process = psutil.Process(int(pid))
        return is_local(mark) and abs(process.create_time() - float(started)) < CLOCK_SLACK and is_alive(process)
    except (ValueError, OverflowError, psutil.Error):
        return False


def kill_marked(mark: str, notes: Path) -> None:
    """Kill every process that carries the mark or is noted, and wait until they are gone."""
    deadline = time.monotonic() + PATIENCE
    dying: list[psutil.Process] = []
    while time.monotonic() < deadline:
        pids = {int(note.stem.split("-")[0]) for note in notes.glob("*.pid") if is_running(note.stem)}
        pids |= {process.pid for process in carriers(MARK, mark)}
        for pid in pids - {os.getpid()}:
            dying += kill_tree(pid)
        if not (dying := list(filter(is_alive, dying))) and not pids:
            return
        time.sleep(0.01)
