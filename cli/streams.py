"""Standard output and error, which may be closed, full, or unable to spell a name."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import TextIO

from dfopt.evaluators.wording import inert


def prepare() -> None:
    """Make both streams safe to write to."""
    # The journal must never be given the descriptor of a closed stream, or stray output would land in it.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        if getattr(sys, name) is None:
            setattr(sys, name, os.fdopen(descriptor, "w", closefd=False))
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def say(text: str) -> None:
    """Write a line to stderr. A run does not end because nobody hears of it."""
    try:
        sys.stderr.write(inert(text) + "\n")
        sys.stderr.flush()
    except OSError as error:
        if error.errno != errno.EAGAIN:
            discard(sys.stderr)


def show(text: str) -> None:
    """Write a line to stdout."""
    with output() as stream:
        stream.write(inert(text) + "\n")


@contextlib.contextmanager
def output() -> Iterator[TextIO]:
    """Stdout. If its reader has gone, the rest is dropped; if it cannot be written, that is an error."""
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        discard(sys.stdout)
        if error.errno not in (errno.EPIPE, errno.EBADF, errno.EIO):
            say(f"dfopt: error: cannot write to standard output: {error.strerror}. Fix that, and run again.")
            raise SystemExit(74) from None


def discard(stream: TextIO) -> None:
    """Send what the stream still holds nowhere, or Python would fail to flush it and change the exit code."""
    null = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, stream.fileno())
    os.close(null)
