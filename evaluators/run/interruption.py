"""How a run is interrupted. It imports no numerics, since signals are caught before those are loaded."""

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
