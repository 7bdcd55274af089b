"""What every display of a running optimization knows, and the messages that all of them give."""

from __future__ import annotations

import time
from pathlib import Path

from dfopt.cli.display.findings import describe_failure
from dfopt.cli.streams import say
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.run.run import Observer, Run
from dfopt.evaluators.store.entries import Evaluation
from dfopt.evaluators.wording import count, excerpt


class Progress(Observer):
    """Says nothing unless something is wrong. This is the display of `--quiet`, and the base of the others."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        self._has_said_stopping = False
        self.jobs: JobCounts | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    def began(self, run: Run) -> None:
        self.session, self.digest, self.interruption = run.session, run.digest, run.interruption
        self.workers = run.session.width // run.session.settings.block_size
        self._spent_earlier, self._seconds_resuming = self.digest.spent, self.elapsed

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        if evaluation.outcome.failure and self.is_start(evaluation):
            self.warned(_start_failure(evaluation, log, log_path))

    def jobs_changed(self, counts: JobCounts) -> None:
        self.jobs = counts

    def is_start(self, evaluation: Evaluation) -> bool:
        return self.digest.start is not None and self.digest.start.observation.trial == evaluation.trial

    def ticked(self) -> None:
        is_waiting = self.interruption.reason and not self.interruption.urgent and self.session.in_flight
        if is_waiting and not self._has_said_stopping:
            self._has_said_stopping = True
            killer = "`dfopt stop --now`" if self.interruption.reason == "stopped" else "Ctrl-C again"
            self.note(
                f"Stopping: waiting for {count(self.session.in_flight, 'running evaluation')}. "
                f"{killer} kills at once.\nEither way, the same command resumes the run."
            )

    def warned(self, message: str) -> None:
        self.note(f"warning: {message}")

    def note(self, message: str) -> None:
        say(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {message}")

    def close(self) -> None:
        """Called however the run ends."""

    def seconds_left(self) -> float | None:
        """Until the first limit is reached, at the pace of this invocation."""
        settings, done = self.session.settings, self.digest.spent - self._spent_earlier
        estimates = [] if settings.max_time is None else [settings.max_time - self.elapsed]
        if settings.max_evaluations is not None and done >= self.workers:
            pace = (self.elapsed - self._seconds_resuming) / done
            estimates.append((settings.max_evaluations - self.digest.spent) * pace)
        return max(min(estimates), 0) if estimates else None


def _start_failure(evaluation: Evaluation, log: str, log_path: Path | None) -> str:
    cause = describe_failure(evaluation.outcome.failure or "", evaluation.outcome.detail, 600)
    lines = [f"the start failed: {cause}", excerpt(log, 40) if log else ""]
    lines.append(f"The whole log is in {log_path}" if log_path else "")
    lines.append("The run goes on with other points. `dfopt check` tries the start alone.")
    return "\n".join(filter(None, lines))
