"""How a run is interrupted. It imports no numerics, since signals are caught before those are loaded."""

import time
from dataclasses import dataclass


@dataclass
class Interruption:
    """Set by a signal handler or a callback to end the run."""

    #: Once set, no new evaluation starts.
    reason: str | None = None
    #: Whether running evaluations are killed, or may finish.
    urgent: bool = False
    #: The Unix time at which it became urgent.
    since: float = 0.0
    #: That of the signal, if there was one.
    number: int = 0

    def request(self, reason: str, urgent: bool) -> None:
        self.since = self.since or (time.time() if urgent else 0.0)
        self.reason, self.urgent = reason, self.urgent or urgent
