"""Turns SIGINT, SIGTERM and SIGHUP into an orderly stop."""

from __future__ import annotations

import contextlib
import signal
import sys
from collections.abc import Iterator

from dfopt.evaluators.run.interruption import Interruption


@contextlib.contextmanager
def interruptible() -> Iterator[Interruption]:
    interruption = Interruption()

    def handle(number: int, _frame: object) -> None:
        # Only a person at a terminal can press Ctrl-C again, so only they are kept waiting for running evaluations.
        is_first = number == signal.SIGINT and not interruption.number
        interruption.number = number
        interruption.request("interrupted", urgent=not (is_first and sys.stderr is not None and sys.stderr.isatty()))

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield interruption
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
