"""Feeds and drains a process's pipes, never blocking on one and never keeping too much."""

from __future__ import annotations

import os
import re
import select
import subprocess
import time
from collections import deque
from collections.abc import Sequence

from dfopt.evaluators.text.decoding import GAP

MAX_STDOUT = 8 * 2**20
MAX_STDERR = 2**20
MAX_MARKS = 1000
LONGEST_LINE = 4096


def matching_line(text: str, patterns: Sequence[str]) -> str:
    """The first line that the first of these regexes to match is found in, or nothing."""
    text = text.replace("\r\n", "\n") if patterns else text
    for pattern in patterns:
        if match := re.search(pattern, text, re.MULTILINE):
            begin, end = text.rfind("\n", 0, match.start()) + 1, text.find("\n", match.end())
            return text[max(begin, match.start() - 100) : end if end >= 0 else None][:300].strip() or pattern
    return ""


class Arrivals:
    """When each byte of an output came. Where that is not known, the answer errs late."""

    def __init__(self) -> None:
        self._marks: deque[tuple[int, float]] = deque(maxlen=MAX_MARKS)

    def note(self, size: int, when: float) -> None:
        if self._marks and size < self._marks[-1][0]:  # it was cut, or written anew
            self._marks.clear()
        if not self._marks or size > self._marks[-1][0] or not size:
            self._marks.append((size, when))

    def time_of(self, size: int) -> float:
        """By when the output was this long."""
        return next((when for noted, when in self._marks if noted >= size), time.time())


class Capture:
    """A stream's bytes, up to a limit. Past it, the first eighth, the end and a `watched` line are kept."""

    def __init__(self, limit: int, watched: Sequence[str] = ()) -> None:
        self._watched, self._telltale = watched, ""
        self._head_size = limit // 8
        self._limit = limit
        self._head = b""
        self._tail = bytearray()
        self.size = 0
        self.arrivals = Arrivals()
        #: Once set, whatever else comes is dropped.
        self.is_sealed = False

    def add(self, chunk: bytes) -> None:
        if self.is_sealed:
            return
        self.size += len(chunk)
        self.arrivals.note(self.size if self.size <= self._limit else 0, time.time())
        self._tail += chunk
        if self.size > self._limit:
            self._head = self._head or bytes(self._tail[: self._head_size])
            if self._watched and not self._telltale:
                leaving = self._tail[: self._head_size - self._limit + LONGEST_LINE]
                lines = leaving[leaving.find(b"\n") + 1 : leaving.rfind(b"\n")].decode(errors="replace")
                self._telltale = matching_line(lines, self._watched)
            del self._tail[: self._head_size - self._limit]

    def text(self) -> str:
        if self.size <= self._limit:
            return self._tail.decode(errors="replace")
        # Part of a line could pass for a number.
        head, tail = self._head[: self._head.rfind(b"\n") + 1], self._tail.partition(b"\n")[2]
        gap = f"{GAP}{self.size - len(head) - len(tail):,} bytes here]\n"
        gap += self._telltale and f"{self._telltale}\n"
        return head.decode(errors="replace") + gap + tail.decode(errors="replace")


class Streams:
    def __init__(self, process: subprocess.Popen[bytes], stdin: bytes, watched: Sequence[str] = ()) -> None:
        self.stdout, self.stderr = Capture(MAX_STDOUT, watched), Capture(MAX_STDERR, watched)
        self._poller = select.poll()
        self._open: dict[int, Capture | None] = {}
        self._stdin, self._unsent = process.stdin, memoryview(stdin)
        for pipe, capture in ((process.stdout, self.stdout), (process.stderr, self.stderr)):
            assert pipe is not None
            self._register(pipe.fileno(), capture)
        if self._stdin is not None:
            os.set_blocking(self._stdin.fileno(), False)
            self._register(self._stdin.fileno(), None)

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def pump(self, timeout: float) -> bool:
        """Move what can be moved, waiting up to `timeout` for that. False if there was nothing."""
        ready = self._poller.poll(timeout * 1000)
        for descriptor, events in ready:
            if (capture := self._open[descriptor]) is None:
                self._send(descriptor)
            elif events & select.POLLIN and (chunk := os.read(descriptor, 65536)):
                capture.add(chunk)
            else:
                self._unregister(descriptor)
        return bool(ready)

    def drain(self) -> None:
        for _ in range(64):  # an escaped descendant could write for ever
            if not self.is_open or not self.pump(0):
                break

    def _register(self, descriptor: int, capture: Capture | None) -> None:
        self._open[descriptor] = capture
        self._poller.register(descriptor, select.POLLOUT if capture is None else select.POLLIN)

    def _unregister(self, descriptor: int) -> None:
        del self._open[descriptor]
        self._poller.unregister(descriptor)

    def _send(self, descriptor: int) -> None:
        try:
            self._unsent = self._unsent[os.write(descriptor, self._unsent[:65536]) :]
        except BlockingIOError:
            pass
        except BrokenPipeError:
            self._unsent = self._unsent[:0]
        if not self._unsent and self._stdin is not None:
            self._unregister(descriptor)
            self._stdin.close()
