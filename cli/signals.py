"""Turns SIGINT, SIGTERM and SIGHUP into an orderly stop."""

from __future__ import annotations

import contextlib
import signal
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass

from dfopt.evaluators.run.interruption import Interruption


@dataclass
class SignalInterruption(Interruption):
    number: int = 0

    def handle(self, number: int, _frame: object) -> None:
        # Only a person at a terminal can press Ctrl-C again, so only they are kept waiting for running evaluations.
        is_patient = number == signal.SIGINT and not self.number and sys.stderr is not None and sys.stderr.isatty()
        self.number = number
        self.since = self.since or (0.0 if is_patient else time.time())
        self.reason, self.urgent = "interrupted", not is_patient


@contextlib.contextmanager
def interruptible() -> Iterator[SignalInterruption]:
    interruption = SignalInterruption()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, interruption.handle) for number in numbers}
    try:
        yield interruption
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
