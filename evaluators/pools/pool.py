"""The protocol of a pool of workers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from dfopt.core.outcome import Trial
from dfopt.evaluators.blackboxes import Answer


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """Blocks that can run at once."""

    @property
    def busy(self) -> int:
        """Blocks that have been submitted and have not ended."""

    def submit(self, block: Sequence[Trial]) -> None: ...

    def collect(self, timeout: float) -> list[Answer]:
        """The answers that have come. Waits up to `timeout` for one, or for a block to end."""

    def halt(self) -> None:
        """Let running points finish, and start no others."""

    def close(self) -> None:
        """Kill whatever still runs."""
