"""A run that this process holds. The loop, Python's `Optimizer`, and `dfopt ask` and `tell` all drive it."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Self

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.blackboxes.binary_field import encoded
from dfopt.evaluators.blackboxes.holding import Holding
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import Warn, logger
from dfopt.evaluators.run.digest import Digest
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.run.outage import RECHECK
from dfopt.evaluators.run.restarts import Restarts
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.resume import resume
from dfopt.evaluators.run.session import Session
from dfopt.evaluators.store.directory import HEARTBEAT, MAX_FAILURE_LOGS, RunDirectory
from dfopt.evaluators.store.entries import Asked, Closing, Entry, Evaluation
from dfopt.evaluators.store.journal import JournalWriter
from dfopt.evaluators.store.provenance import written_files

TICK = 0.1
RESULT_INTERVAL = 2.0


class Observer:
    """Hears of a run's events, all on the thread that drives it. Override those of interest."""

    def began(self, run: Run) -> None:
        """The run stands where its journal ends."""

    def submitted(self, block: Sequence[Request]) -> None:
        """A worker has been given a block."""

    def evaluated(self, evaluation: Evaluation, log: str, log_path: Path | None) -> None:
        """An evaluation is on disk and has been told. `log_path` is set if it failed and its log was kept."""

    def jobs_changed(self, counts: JobCounts) -> None:
        """On a batch system, a job has been queued, has started or has ended."""

    def ticked(self) -> None:
        """Called several times a second."""

    def ended(self, result: RunResult) -> None:
        """This invocation has stopped in order."""


class Run:
    """Holds the directory's lock and its journal. Nothing is journalled until something has happened.

    `width` is the number of points to plan for at once.
    """

    session: Session
    digest: Digest

    def __init__(
        self,
        job: Job,
        width: int,
        observers: Sequence[Observer] = (),
        interruption: Interruption | None = None,
        warn: Warn = logger.warning,
    ) -> None:
        self.job, self.observers, self.warn = job, observers, warn
        self.interruption = interruption or Interruption()
        #: The coarse values of the field that is in the run directory.
        self._saved_field = b""
        self._began = self._result_written = time.monotonic()
        self._result_interval, self._asked_to_stop = RESULT_INTERVAL, -TICK
        self._is_result_stale = self._has_evaluated = False
        self._journal: JournalWriter | None = None
        self._unwritten: list[Entry] = []
        self._resources = contextlib.ExitStack()
        try:
            if job.directory is not None:
                self._resources.enter_context(job.directory.held(job.fresh))
            self._take_up(job, width)
        except BaseException:
            self.close()
            raise

    def _take_up(self, job: Job, width: int) -> None:
        self._resumed = resumed = resume(job, width, self.warn, self.interruption)
        self.job = replace(job, retry_failed=False)
        self.session, self._unwritten = resumed.session, resumed.new_entries
        self.digest = Digest(resumed.opening, resumed.entries, self.session.problem)
        self._restarts = None
        if job.directory is not None and job.command is not None and job.command.settings.restart:
            self._restarts = Restarts(job.directory.restarts, job.problem, self.digest.evaluations)
        self._began = time.monotonic()  # or a long replay would leave no time to evaluate anything
        self._layout, self._belief = resumed.opening.layout, dict[str, object]()
        held = [e.found for e in self.digest.evaluations if e.found and not e.stale and e.layout == self._layout]
        self._holding = Holding(held[-1] if held and not job.same_results else {}, self.warn)
        if job.directory is not None:
            self._journal = JournalWriter(job.directory.journal, resumed.size)
            self._resources.callback(self._journal.close)
        if self.is_finished and job.same_results and (closing := self.digest.closing):  # the user's word must last
            now = resumed.opening.time
            self._append(replace(resumed.opening, continues=True), replace(closing, time=now, has_watched=False))
        for observer in self.observers:
            observer.began(self)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Free the directory."""
        self._resources.close()

    @property
    def is_finished(self) -> bool:
        """Whether it had ended for good, under these same settings, and has been told nothing since."""
        return self._resumed.is_finished and bool(self._unwritten)

    @property
    def is_late(self) -> bool:
        max_time = self.job.settings.max_time
        return max_time is not None and time.monotonic() - self._began >= max_time

    @property
    def stop_reason(self) -> str | None:
        """Why no further point will be handed out, if that is so."""
        if self.is_finished:
            return self.digest.stop_reason
        return self.interruption.reason or self.session.stop_reason or ("max_time" if self.is_late else None)

    def result(self, has_paused: bool = True) -> RunResult:
        """A fit's standard errors take a while, and are worked out only if the run `has_paused`."""
        if not self.is_finished:
            self.digest.believe(self.session.engine.belief)
            self.digest.iterations = self.session.iterations
        return RunResult.of(self.digest, has_paused)

    def begin(self) -> None:
        """Journal that this invocation has begun, if that is still to do."""
        if entries := self._unwritten:
            self._unwritten = []
            self._append(*entries)
            self.digest.take(entries[-1])
            if self.job.directory is not None:
                self.job.directory.remove_failures(self._resumed.withdrawn)
            self.save_progress()

    def ask(self, count: int) -> list[Request]:
        """Up to `count` points. Where no blackbox evaluates them, they are journalled, and stay out until told."""
        trials = [] if self.is_finished else self.session.take(count)
        for trial in trials if self.job.blackbox is None else ():
            if trial.number not in self.digest.asked:
                asked = Asked(trial.x, trial.origin, trial.number, self.session.asks, time.time(), self._layout)
                self._write(replace(asked, constants=dict(trial.constants)))
        if self.job.may_cut:
            cutoff = self.session.engine.cutoff
            trials = [
                trial if trial.origin in (RECHECK, "start") else replace(trial, cutoff=cutoff) for trial in trials
            ]
        if self._restarts is not None:
            trials = [replace(trial, restart=self._restarts.source_for(trial)) for trial in trials]
        return trials

    def tell(self, answer: Answer) -> None:
        """Its trial may have another x than was asked for, or the number 0 if it was never asked for."""
        answer, found = self._holding.checked(answer)
        belief = self.session.engine.belief
        news, self._belief = None if belief == self._belief else belief, belief
        evaluation = replace(self.session.entry(answer), layout=self._layout, found=found or None, belief=news)
        self._write(evaluation)
        self.session.tell(evaluation)
        self._is_result_stale = self._has_evaluated = True
        if self._restarts is not None:
            self._restarts.take(evaluation, self.digest.best.observation.trial if self.digest.best else 0)
        log_path = self._note_failure(evaluation, answer.log) if evaluation.outcome.failure else None
        for observer in self.observers:
            observer.evaluated(evaluation, answer.log, log_path)

    def correct(self, answers: Sequence[Answer]) -> None:
        """Replace what these trials were told. The optimizer cannot forget, so it takes up the journal anew."""
        for answer in answers:
            self._write(replace(self.session.entry(answer), layout=self._layout, corrects=True))
        self._take_up(self.job, self.session.width)
        self.begin()

    def tick(self) -> None:
        """To be called often: it heeds `dfopt stop`, and keeps the disk up to date."""
        directory, interruption = self.job.directory, self.interruption
        if directory is not None and time.monotonic() - self._asked_to_stop >= TICK:
            self._asked_to_stop = time.monotonic()
            if request := directory.stop_request:
                interruption.request(interruption.reason or "stopped", urgent=request == "now")
        if self._journal is not None:
            self._journal.sync()
            interval = self._result_interval if self._is_result_stale else HEARTBEAT
            if time.monotonic() - self._result_written > interval:
                self.save_progress()
        for observer in self.observers:
            observer.ticked()

    def save_progress(self) -> None:
        self._result_written, self._is_result_stale = time.monotonic(), False
        if self.job.directory is not None:
            self._save(self.result(has_paused=False), self.job.directory)
        # A large field or a slow disk must not keep the workers waiting.
        self._result_interval = min(max(RESULT_INTERVAL, 50 * (time.monotonic() - self._result_written)), HEARTBEAT)

    def stop(self, reason: str | None) -> RunResult:
        """End this invocation in order. With no reason, the run only waits to be asked or told more."""
        if not self.is_finished and (reason or not self._unwritten):
            self.digest.edited, written = self.job.inputs.changes(written_files(self._resumed.entries))
            for name in self.digest.edited:
                self.warn(f"{name} has changed while the run went on. If the results have changed too, use --fresh.")
            has_watched = self._has_evaluated and self.job.blackbox is not None and bool(self.job.inputs.words)
            closing = Closing(time.time(), reason or "", self.session.iterations, self.interruption.since, has_watched)
            self._write(replace(closing, written=written, belief=self.session.engine.belief))
        result = self.result()
        if self.job.directory is not None and (self.is_finished or not self._unwritten):
            self._save(result, self.job.directory)
        for observer in self.observers:
            observer.ended(result)
        return result

    def _save(self, result: RunResult, directory: RunDirectory) -> None:
        grid, best = result.problem.binary_field, result.best
        if grid and best and result.field_file and best.x.tobytes() != self._saved_field:
            directory.write_field(result.field_file, encoded(grid, best.x))
            self._saved_field = best.x.tobytes()
        directory.write_result(result.as_json())

    def _write(self, entry: Entry) -> None:
        self.begin()
        self._append(entry)
        self.digest.take(entry)

    def _append(self, *entries: Entry) -> None:
        if self._journal is not None and self.job.directory is not None:
            self.job.directory.check_held()
            for entry in entries:
                self._journal.append(entry)

    def _note_failure(self, evaluation: Evaluation, log: str) -> Path | None:
        outcome, directory, log_path = evaluation.outcome, self.job.directory, None
        is_outage = evaluation.origin == RECHECK
        cause = f"{outcome.failure}: {outcome.detail}" if outcome.detail else outcome.failure
        if (runs := self.job.problem.runs) is not None:
            cause = f"{cause}\nin {runs.label(evaluation.constants)}"
        if directory is not None and (is_outage or self.digest.failures.total() <= MAX_FAILURE_LOGS):
            log_path = directory.write_failure_log(evaluation.trial, f"{cause}\n{log}")
        if is_outage:
            self.warn(
                f"every evaluation now fails, even at a point that had worked ({cause}). "
                + (f"See {log_path}. " if log_path else "")
                + "Fix the cause and run again: these points are then tried again, and are not charged to the budget."
            )
        return log_path
