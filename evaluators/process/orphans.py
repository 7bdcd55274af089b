"""Kills the processes that a run has left behind, even if it died by SIGKILL."""

from __future__ import annotations

import contextlib
import os
import time
from pathlib import Path

import psutil

from dfopt.evaluators.process.tree import kill_tree

MARK = "DFOPT_OWNER"
CLOCK_SLACK = 2.0  # seconds by which the system's idea of a process's start may be off


def owner_mark() -> str:
    """Names this process. Blackboxes inherit it in their environment, so they can be found wherever they go."""
    return f"{os.getpid()}-{psutil.Process().create_time():.2f}-{os.urandom(4).hex()}"


def note_process(notes: Path, pid: int) -> Path:
    """Note a running blackbox, in case it clears its environment."""
    note = notes / f"{pid}-{time.time():.0f}.pid"
    with contextlib.suppress(OSError):  # the mark still finds all others
        note.touch()
    return note


def is_running(mark: str) -> bool:
    """Whether the process that a mark or a note names still runs."""
    try:
        pid, started = mark.split("-")[:2]
        process = psutil.Process(int(pid))
        return abs(process.create_time() - float(started)) < CLOCK_SLACK and process.status() != psutil.STATUS_ZOMBIE
    except (ValueError, psutil.Error):
        return False


def kill_marked(mark: str, notes: Path) -> None:
    """Kill every process that carries the mark or is noted, and wait until they are gone."""
    for _ in range(500):
        pids = {int(note.stem.split("-")[0]) for note in notes.glob("*.pid") if is_running(note.stem)}
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error, OSError):
                if process.environ().get(MARK) == mark:
                    pids.add(process.pid)
        pids.discard(os.getpid())
        if not pids:
            return
        for pid in pids:
            kill_tree(pid)
        time.sleep(0.01)
