"""Progress as plain timestamped lines, for a log."""

from __future__ import annotations

from pathlib import Path

from dfopt.cli.display import fronts
from dfopt.cli.display.findings import describe_failure
from dfopt.cli.display.progress import Progress
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import Run
from dfopt.evaluators.store.entries import Evaluation
from dfopt.evaluators.wording import count, duration, number, one_line

#: Seconds between lines, at least and at most.
PAUSE, HEARTBEAT = 1.0, 600.0
MAX_CAUSES = 20


class Lines(Progress):
    """A line for each improvement, for the first failure of each cause, and now and then to show life."""

    def began(self, run: Run) -> None:
        super().began(run)
        session, earlier = run.session, run.digest.evaluations
        self._shown = self.digest.milestones[-1:]
        self._shown_at, self._has_job_news = -PAUSE, False
        variables = count(len(session.problem.variables), "variable")
        action = f"found {count(len(earlier), 'earlier evaluation')}" if earlier else "started"
        workers = count(self.workers, "worker")
        self.note(f"{action}: {variables}, {workers}, algorithm {session.settings.algorithm}")

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        super().evaluated(evaluation, log, log_path)
        failures, cause = self.digest.failures, evaluation.outcome.failure
        if cause and failures[cause] == 1 and len(failures) <= MAX_CAUSES and not self.is_start(evaluation):
            where = f" (see {log_path})" if log_path else ""
            why = describe_failure(cause, evaluation.outcome.detail)
            self.note(f"evaluation {self.digest.spent} failed: {why}{where}")
        self._show_if_due()

    def jobs_changed(self, counts: JobCounts) -> None:
        super().jobs_changed(counts)
        self._has_job_news = True

    def ticked(self) -> None:
        super().ticked()
        self._show_if_due()

    def ended(self, result: RunResult) -> None:
        self.note(f"stopped ({result.stop_reason}) at {self._standing()}")

    def _show_if_due(self) -> None:
        has_news = self._has_job_news or self.digest.milestones[-1:] != self._shown
        if self.elapsed - self._shown_at >= (PAUSE if has_news else HEARTBEAT):
            self._shown, self._shown_at, self._has_job_news = self.digest.milestones[-1:], self.elapsed, False
            left = f", about {duration(seconds)} left" if (seconds := self.seconds_left()) else ""
            self.note(self._standing() + left + (f"; jobs: {one_line(self.jobs)}" if self.jobs else ""))

    def _standing(self) -> str:
        digest, budget = self.digest, self.session.settings.max_evaluations
        line = f"evaluation {digest.spent}{f' of {budget}' if budget else ''}: "
        if (best := digest.best) is None:
            line += "no result yet"
        elif digest.front:
            line += f"a front of {len(digest.front):,}; {fronts.growth(digest)}"
        else:
            line += f"best {number(best.objective, 9)}"
            line += "" if best.feasible else f", infeasible (violation {number(best.violation, 3)})"
        return line + (f", {digest.failures.total()} failed" if digest.failures else "")
