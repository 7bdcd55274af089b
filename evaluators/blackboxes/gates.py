"""Lets at most so many of one step run at once."""

from __future__ import annotations

import functools
import threading
from typing import Protocol


class Gate(Protocol):
    def acquire(self, *, timeout: float) -> bool: ...

    def release(self) -> object: ...


_MAKING = threading.Lock()
_semaphore = functools.cache(lambda _name, limit: threading.Semaphore(limit))


def local_gate(name: str, limit: int) -> Gate:
    """For the threads of this process."""
    with _MAKING:
        return _semaphore(name, limit)
