"""Runs one process to its end, within limits of time, memory and output."""

from __future__ import annotations

import contextlib
import errno
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dfopt.evaluators.errors import LaunchError
from dfopt.evaluators.process import tree
from dfopt.evaluators.process.guard import GUARD
from dfopt.evaluators.process.orphans import note_process
from dfopt.evaluators.process.streams import Arrivals, Streams

TICK, LONGEST_TICK = 0.05, 0.5
#: So many seconds with no look at a process mean that the job was suspended.
SUSPENSION = 2.0
#: A process that ends within these seconds is spared the cost of being noted and guarded.
BRIEF = 0.01
#: Seconds between SIGTERM and SIGKILL, in which a blackbox may return its licence or stop its container.
GRACE = 1.0
#: Seconds that descendants, such as a `tee`, get to pass on the output: if some has come, and if none has.
LINGER, SILENT_LINGER = 0.2, 2.0
#: An answer waits for this share of its evaluation's time, in case a signal that caused it is on its way to us.
HOLD, SHORTEST_HOLD = 1e-3, 1e-3
CANCELLED = "cancelled"
LAUNCH_MARK = "DFOPT_LAUNCH"
#: What passes by itself: the program is being rebuilt, or the machine is short of something.
PASSING_ERRORS = (errno.ETXTBSY, errno.EAGAIN, errno.ENOMEM, errno.EMFILE, errno.ENFILE)
LAUNCH_PAUSES = (0.1, 0.5, 2.0, 10.0)
SHUTDOWN_CODES = (-signal.SIGINT, -signal.SIGTERM, 128 + signal.SIGINT, 128 + signal.SIGTERM)


@dataclass(frozen=True)
class Launch:
    words: Sequence[str]
    directory: Path
    #: Added to this process's environment.
    environment: Mapping[str, str]
    stdin: bytes = b""
    timeout: float | None = None
    memory_limit: float | None = None
    #: Where to note the process while it runs.
    notes: Path | None = None
    #: Called now and then while it runs, and last of all before it is signalled.
    look: Callable[[], None] | None = None
    #: Regexes for lines that are kept however much it prints.
    watched: Sequence[str] = ()
    #: Called now and then with its streams and its seconds so far. It returns why it must be stopped, if it must.
    verdict: Callable[[Streams, float], str | None] | None = None


@dataclass(frozen=True)
class Finished:
    stdout: str
    stderr: str
    #: None after exit code 0.
    failure: str | None
    arrivals: Arrivals
    #: Whether it ended because we signalled it.
    was_stopped: bool
    #: For how long it ran.
    seconds: float


class Stopwatch:
    """It leaves out the time for which this process was suspended, as a batch system may suspend a whole job."""

    def __init__(self) -> None:
        self._seconds, self._read = 0.0, time.monotonic()

    def seconds(self) -> float:
        """To be read at least every half second."""
        before, self._read = self._read, time.monotonic()
        self._seconds += gap if (gap := self._read - before) < SUSPENSION else LONGEST_TICK
        return self._seconds


def run_process(launch: Launch, kill: threading.Event) -> Finished | None:
    """How the process ended, and what it printed before any signal of ours. It is killed with its descendants.

    If `kill` is set, the failure is CANCELLED; or there is nothing to tell, if the process had not yet begun.
    """
    mark = os.urandom(8).hex()
    if (begun := _start(launch, mark, kill)) is None:
        return None
    process, clock = begun
    streams, note = Streams(process, launch.stdin, launch.watched), None
    with process:
        try:
            started, failure = time.monotonic(), None
            if not _ends_by(started + BRIEF, process, streams):
                note = launch.notes and note_process(launch.notes, process.pid)
                GUARD.watch(process.pid)
                failure = _watch(process, streams, launch, clock, kill)
            seconds = clock.seconds()
            if failure is None and streams.is_open:
                _linger(streams)
            if failure is not None or streams.is_open:
                streams.drain()
                streams.stdout.is_sealed = True  # a solver that stops cleanly prints a value that is not converged
                if launch.look is not None:
                    launch.look()
                _end_family(process, streams, mark, 0 if failure == "memory limit" else GRACE)
        finally:
            tree.kill_group(process.pid)
            GUARD.release(process.pid)
            if note:
                with contextlib.suppress(OSError):  # the disk's trouble must not cost the answer
                    note.unlink()
        streams.drain()
    # A batch system or a shutdown signals the blackbox and us together, and that is no fault of the point.
    was_stopped, hold = failure is not None, min(HOLD * (time.monotonic() - started), GRACE)
    hold = GRACE if process.returncode in SHUTDOWN_CODES else hold
    if not was_stopped:
        failure = CANCELLED if hold > SHORTEST_HOLD and kill.wait(hold) else describe_exit(process.returncode)
    return Finished(
        streams.stdout.text(), streams.stderr.text(), failure, streams.stdout.arrivals, was_stopped, seconds
    )


def _start(launch: Launch, mark: str, kill: threading.Event) -> tuple[subprocess.Popen[bytes], Stopwatch] | None:
    pauses, added = iter(LAUNCH_PAUSES), {**launch.environment, LAUNCH_MARK: mark}
    while True:
        clock = Stopwatch()  # this thread may next run only when a short process has long ended
        try:
            return subprocess.Popen(
                launch.words,
                cwd=launch.directory,
                env=_inherited() | {os.fsencode(name): os.fsencode(value) for name, value in added.items()},
                stdin=subprocess.PIPE if launch.stdin else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                bufsize=0,
                start_new_session=True,
            ), clock
        except ValueError as error:
            raise LaunchError(f"cannot launch {launch.words[0]}: {error}.") from None
        except OSError as error:
            if error.errno not in PASSING_ERRORS or (pause := next(pauses, None)) is None:
                raise LaunchError(f"cannot launch {launch.words[0]}: {_explain(error, launch)}") from None
        if kill.wait(pause):
            return None


def _inherited() -> dict[bytes, bytes]:
    """This process's environment. Read through its mapping, it would add a fifth to the cost of a launch."""
    return dict(getattr(os.environb, "_data", os.environb))


def _explain(error: OSError, launch: Launch) -> str:
    if not os.access(launch.directory, os.F_OK):
        return f"its directory, {launch.directory}, is gone. Restore it, and run again."
    if error.errno == errno.ENOEXEC:
        return "it is not a program for this machine. If it is a script, begin it with a line such as #!/bin/sh."
    if error.errno == errno.ENOENT and os.access(launch.directory / launch.words[0], os.F_OK):
        return "the interpreter that it names is missing. Check its #! line, which must not end in a carriage return."
    if error.errno == errno.E2BIG:
        return "the command line is too long. Use `input: file` or `input: stdin`."
    return f"{error.strerror}. Fix that, and run again."


def _ends_by(deadline: float, process: subprocess.Popen[bytes], streams: Streams) -> bool:
    while streams.is_open and (left := deadline - time.monotonic()) > 0:
        streams.pump(left)
    pause = 2e-5
    while process.poll() is None:
        if (left := deadline - time.monotonic()) <= 0:
            return False
        time.sleep(min(pause, left))
        pause *= 4
    return True


def _watch(
    process: subprocess.Popen[bytes], streams: Streams, launch: Launch, clock: Stopwatch, kill: threading.Event
) -> str | None:
    """Wait for the process to end. If it must be killed, return the reason."""
    next_measurement = now = started = time.monotonic()
    # Hundreds of workers that each wake twenty times a second would take a core, so a long wait is checked less often.
    longest_tick = TICK if launch.memory_limit else LONGEST_TICK
    while not _ends_by(now + min(TICK + (now - started) / 50, longest_tick), process, streams):
        now = time.monotonic()
        if kill.is_set():
            return CANCELLED
        if launch.look is not None:
            launch.look()
        seconds = clock.seconds()
        if launch.verdict is not None and (reason := launch.verdict(streams, seconds)):
            return reason
        if launch.timeout and seconds > launch.timeout:
            return "timeout"
        if launch.memory_limit and now >= next_measurement:
            if tree.holds_more_than(process.pid, launch.memory_limit):
                return "memory limit"
            # Measuring reads the whole process table, so on a crowded machine it is done less often.
            next_measurement = now + min(max(TICK, 30 * (time.monotonic() - now)), 5.0)
    return None


def _linger(streams: Streams) -> None:
    ended = time.monotonic()
    while streams.is_open and time.monotonic() - ended < (LINGER if streams.stdout.size else SILENT_LINGER):
        streams.pump(TICK)


def _end_family(process: subprocess.Popen[bytes], streams: Streams, mark: str, grace: float) -> None:
    members = list({*tree.family(process.pid), *tree.carriers(LAUNCH_MARK, mark)})
    if not members:
        return
    tree.terminate(members)
    deadline = time.monotonic() + grace
    while time.monotonic() < deadline and any(map(tree.is_alive, members)):
        streams.pump(0.01)
    tree.kill_tree(process.pid)
    tree.kill([*members, *tree.carriers(LAUNCH_MARK, mark)])


def describe_exit(code: int) -> str | None:
    if code >= 0:
        return f"exit code {code}" if code else None
    return f"killed by {signal.Signals(-code).name if -code in signal.Signals.__members__.values() else -code}"
