"""Runs one process to its end, within limits of time, memory and output."""

from __future__ import annotations

import os
import selectors
import signal
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dfopt.evaluators.errors import LaunchError
from dfopt.evaluators.process.orphans import note_process
from dfopt.evaluators.process.tree import kill_group, kill_tree, resident_bytes

TICK = 0.05
MAX_OUTPUT = 8 * 2**20  # bytes kept of each stream: the last ones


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


@dataclass(frozen=True)
class Finished:
    stdout: str
    stderr: str
    #: None after exit code 0.
    failure: str | None


def run_process(launch: Launch, kill: threading.Event) -> Finished | None:
    """What the process printed and how it ended; None if `kill` was set first. No descendant is left running."""
    with _start(launch) as process:
        note = launch.notes and note_process(launch.notes, process.pid)
        try:
            streams = _Streams(process, launch.stdin)
            failure = _watch(process, streams, launch, kill)
        finally:
            if process.poll() is None:
                kill_tree(process.pid)
            kill_group(process.pid)
            if note:
                note.unlink(missing_ok=True)
        stdout, stderr = streams.finish()
    if failure == "cancelled":
        return None
    return Finished(stdout, stderr, failure or _describe_exit(process.returncode))


def _start(launch: Launch) -> subprocess.Popen[bytes]:
    try:
        return subprocess.Popen(
            launch.words,
            cwd=launch.directory,
            env={**os.environ, **launch.environment},
            stdin=subprocess.PIPE if launch.stdin else subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        raise LaunchError(f"cannot launch {launch.words[0]}: {getattr(error, 'strerror', error)}.") from None


def _watch(process: subprocess.Popen[bytes], streams: _Streams, launch: Launch, kill: threading.Event) -> str | None:
    started = last_measured = time.monotonic()
    pause = 2e-5
    while process.poll() is None:
        if streams.is_open:
            streams.pump(TICK)
        else:
            time.sleep(pause)
            pause = min(2 * pause, TICK)
        now = time.monotonic()
        if process.poll() is not None:
            break
        if kill.is_set():
            return "cancelled"
        if launch.timeout and now - started > launch.timeout:
            return "timeout"
        if launch.memory_limit and now - last_measured >= TICK:
            last_measured = now
            if resident_bytes(process.pid) > launch.memory_limit:
                return "memory limit"
    return None


def _describe_exit(code: int) -> str | None:
    if code >= 0:
        return f"exit code {code}" if code else None
    return f"killed by {signal.Signals(-code).name if -code in signal.Signals.__members__.values() else -code}"


class _Streams:
    """Feeds and drains a process's pipes without ever blocking on one."""

    def __init__(self, process: subprocess.Popen[bytes], stdin: bytes) -> None:
        self._selector = selectors.PollSelector()
        self._stdin, self._unsent = process.stdin, memoryview(stdin)
        self._received = (bytearray(), bytearray())
        for pipe, received in zip((process.stdout, process.stderr), self._received, strict=True):
            assert pipe is not None
            self._selector.register(pipe, selectors.EVENT_READ, received)
        if self._stdin is not None:
            os.set_blocking(self._stdin.fileno(), False)
            self._selector.register(self._stdin, selectors.EVENT_WRITE)

    @property
    def is_open(self) -> bool:
        return bool(self._selector.get_map())

    def pump(self, timeout: float) -> bool:
        ready = self._selector.select(timeout)
        for key, _ in ready:
            if key.data is None:
                self._send(key.fd)
            elif chunk := os.read(key.fd, 65536):
                key.data.extend(chunk)
                del key.data[:-MAX_OUTPUT]
            else:
                self._selector.unregister(key.fd)
        return bool(ready)

    def finish(self) -> tuple[str, str]:
        for _ in range(64):  # an escaped descendant could write for ever
            if not self.is_open or not self.pump(0):
                break
        stdout, stderr = (received.decode(errors="replace") for received in self._received)
        return stdout, stderr

    def _send(self, descriptor: int) -> None:
        try:
            self._unsent = self._unsent[os.write(descriptor, self._unsent[:4096]) :]
        except BrokenPipeError:
            self._unsent = self._unsent[:0]
        if not self._unsent and self._stdin is not None:
            self._selector.unregister(descriptor)
            self._stdin.close()
