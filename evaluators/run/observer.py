"""How a run is watched and interrupted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # signals are caught before the numerics are imported
    from dfopt.core.problem.outcome import Trial
    from dfopt.evaluators.batch.roster import JobCounts
    from dfopt.evaluators.run.session import Session
    from dfopt.evaluators.store.entries import Evaluation


class Observer:
    """Hears of a run's events, all on the thread of the loop. Override those of interest."""

    def began(self, session: Session, earlier: Sequence[Evaluation]) -> None:
        """The session stands where the journal ends. `earlier` are the evaluations that it holds."""

    def submitted(self, block: Sequence[Trial]) -> None:
        """A worker has been given a block."""

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        """An evaluation is on disk and has been told. `log_path` is set if it failed and its log was kept."""

    def jobs_changed(self, counts: JobCounts) -> None:
        """On a batch system, a job has been queued, has started or has ended."""

    def ticked(self) -> None:
        """Called several times a second."""

    def warned(self, message: str) -> None:
        """Something is wrong, and the run goes on."""

    def ended(self, result: dict[str, Any]) -> None:
        """The run has stopped, with these contents of result.json."""


@dataclass
class Interruption:
    """Set by a signal handler or a callback to end the run."""

    #: Once set, no new evaluation starts.
    reason: str | None = None
    #: Whether running evaluations are killed, or may finish.
    urgent: bool = False
    #: The Unix time at which it became urgent.
    since: float = 0.0
