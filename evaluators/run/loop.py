"""The loop that feeds the workers: ask, evaluate, journal, tell."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.blackboxes.holding import Holding
from dfopt.evaluators.durations import REMEMBERED
from dfopt.evaluators.errors import LaunchError, RunError, StorageError
from dfopt.evaluators.job import Job
from dfopt.evaluators.pools import start_pool, worker_count
from dfopt.evaluators.pools.pool import Host
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.dispatcher import Dispatcher
from dfopt.evaluators.run.observer import Interruption, Observer
from dfopt.evaluators.run.outage import RECHECK
from dfopt.evaluators.run.result import result_of
from dfopt.evaluators.run.resume import resume, seconds_spent
from dfopt.evaluators.store.directory import HEARTBEAT, MAX_FAILURE_LOGS
from dfopt.evaluators.store.entries import Closing, Entry, Evaluation
from dfopt.evaluators.store.journal import JournalWriter

TICK = 0.1
RESULT_INTERVAL = 2.0


def run_job(
    job: Job,
    observers: Sequence[Observer] = (),
    interruption: Interruption | None = None,
    fresh: bool = False,
    retry_failed: bool = False,
) -> dict[str, Any]:
    """Run or resume a job until it stops, and return the contents of result.json.

    With `fresh`, the old run is set aside. With `retry_failed`, its failures are withdrawn and evaluated again.
    """
    with contextlib.ExitStack() as resources:
        if job.directory is not None:
            resources.enter_context(job.directory.held(fresh))
        return _Run(job, observers, interruption or Interruption(), retry_failed, resources).complete()


class _Run:
    def __init__(
        self,
        job: Job,
        observers: Sequence[Observer],
        interruption: Interruption,
        retry_failed: bool,
        resources: contextlib.ExitStack,
    ) -> None:
        self._job = job
        self._observers = observers
        self._interruption = interruption
        self._began = self._result_written = time.monotonic()
        self._result_interval, self._asked_to_stop = RESULT_INTERVAL, -TICK
        self._is_result_stale = self._has_evaluated = False
        self._launch_error: LaunchError | None = None
        self._workers = worker_count(job.settings, job.pool_settings)
        self._resumed = resume(job, self._workers * job.settings.block_size, retry_failed, self._warn, interruption)
        self._session = self._resumed.session
        current = [e for e in self._resumed.evaluations if e.found and not e.stale and e.layout == self._resumed.layout]
        self._holding = Holding(current[-1].found if current and not job.same_results else {}, self._warn)
        self._journal = None
        if job.directory is not None:
            self._journal = JournalWriter(job.directory.journal, self._resumed.size)
            resources.callback(self._journal.close)
            for entry in self._resumed.new_entries:
                self._write(entry)
            job.directory.remove_failures(self._resumed.withdrawn)
        for observer in observers:
            observer.began(self._session, self._resumed.evaluations)

    def complete(self) -> dict[str, Any]:
        closing, seconds, edited = self._resumed.closing, self._resumed.seconds, list[str]()
        if closing is None:
            self._write_progress()
            try:
                reason = self._evaluate()
            except BaseException:
                with contextlib.suppress(StorageError):
                    self._write_progress()
                raise
            edited, written = self._job.inputs.changes(self._resumed.written)
            has_watched = self._has_evaluated and bool(self._job.inputs.words)
            closing = Closing(
                time.time(), reason, self._session.iterations, self._interruption.since, has_watched, written
            )
            closing = replace(closing, belief=self._session.belief)
            for name in edited:
                self._warn(f"{name} has changed while the run went on. If the results have changed too, use --fresh.")
            seconds += seconds_spent([*self._resumed.new_entries, closing])  # as any later reader will count them
            self._write(closing)
        result = result_of(self._session, closing.stop_reason, seconds, edited)
        result["iterations"] = closing.iterations
        if self._job.directory is not None:
            self._job.directory.write_result(result)
        for observer in self._observers:
            observer.ended(result)
        return result

    @property
    def _seconds(self) -> float:
        return self._resumed.seconds + time.monotonic() - self._began

    @property
    def _must_halt(self) -> bool:
        """Whether no evaluation may start, not even the rest of a block."""
        max_time = self._job.settings.max_time
        is_late = max_time is not None and time.monotonic() - self._began >= max_time
        return bool(is_late or self._interruption.reason or self._launch_error) or self._session.is_failing

    def _evaluate(self) -> str:
        self._heed_stop_request()
        if not self._session.stop_reason and not self._must_halt:
            try:
                self._feed_workers()
            except RunError as error:
                # The signal that stops us may have ended a cluster too.
                if not self._interruption.urgent or isinstance(error, StorageError):
                    raise
        if self._launch_error is not None:
            raise self._launch_error
        self._session.end_round()
        return self._interruption.reason or self._session.stop_reason or "max_time"

    def _feed_workers(self) -> None:
        job = self._job
        durations = [each.seconds for each in self._resumed.evaluations[-REMEMBERED:] if each.trial]
        pool = start_pool(job, self._workers, Host(self._warn, self._tick_while_waiting, self._jobs_changed, durations))
        # A command has its own process, so one thread can be set once here, and not around each ask and tell.
        is_ours_alone = not isinstance(job.blackbox, FunctionBlackbox)
        with contextlib.closing(pool), OneThread() if is_ours_alone else contextlib.nullcontext():
            dispatcher = Dispatcher(self._session, pool, job.pool_settings.retries, self._resumed.evaluations)
            while not self._interruption.urgent:
                if is_halted := self._must_halt:
                    pool.halt()
                else:
                    for block in dispatcher.feed():
                        for observer in self._observers:
                            observer.submitted(block)
                if not pool.busy and (is_halted or self._has_finished):
                    break
                self._collect(dispatcher, TICK)
                self._tick()
        self._collect(dispatcher, 0)  # finished while the others were being killed

    @property
    def _has_finished(self) -> bool:
        """A point can be in flight with no worker busy: it may wait for a cluster's worker, or for a retry."""
        return self._session.stop_reason is not None and not self._session.in_flight

    def _collect(self, dispatcher: Dispatcher, timeout: float) -> None:
        try:
            for answer in dispatcher.collect(timeout):
                # The signal that stops us may have reached the blackbox too.
                if not self._interruption.urgent or answer.settled < self._interruption.since:
                    self._record(answer)
        except LaunchError as error:  # raised once the running evaluations, which may have cost hours, are in
            self._launch_error = self._launch_error or error

    def _record(self, answer: Answer) -> None:
        answer, found = self._holding.checked(answer)
        evaluation = replace(self._session.entry(answer), found=found)
        self._write(evaluation)
        self._session.tell(evaluation)
        self._is_result_stale = self._has_evaluated = True
        outcome, directory, log_path = evaluation.outcome, self._job.directory, None
        is_outage = outcome.failure is not None and evaluation.origin == RECHECK
        cause = f"{outcome.failure}: {outcome.detail}" if outcome.detail else outcome.failure
        if outcome.failure and directory is not None and (is_outage or self._session.failures <= MAX_FAILURE_LOGS):
            log_path = directory.write_failure_log(evaluation.trial, f"{cause}\n{answer.log}")
        for observer in self._observers:
            observer.evaluated(evaluation, answer.log, log_path)
        if is_outage:
            self._warn(
                f"every evaluation now fails, even at a point that had worked ({cause}). "
                + (f"See {log_path}. " if log_path else "")
                + "Fix the cause and run again: these points are then tried again, and are not charged to the budget."
            )

    def _tick(self) -> None:
        self._heed_stop_request()
        if self._journal is not None:
            self._journal.sync()
            interval = self._result_interval if self._is_result_stale else HEARTBEAT
            if time.monotonic() - self._result_written > interval:
                self._write_progress()
        for observer in self._observers:
            observer.ticked()

    def _heed_stop_request(self) -> None:
        interruption = self._interruption
        if self._job.directory is not None and time.monotonic() - self._asked_to_stop >= TICK:
            self._asked_to_stop = time.monotonic()
            if request := self._job.directory.stop_request:
                interruption.reason = interruption.reason or "stopped"
                if request == "now" and not interruption.urgent:
                    interruption.since, interruption.urgent = time.time(), True

    def _tick_while_waiting(self) -> bool:
        """Whether the running evaluation must be killed."""
        self._tick()
        return self._interruption.urgent

    def _write_progress(self) -> None:
        self._result_written, self._is_result_stale = time.monotonic(), False
        if self._job.directory is not None:
            self._job.directory.write_result(result_of(self._session, None, self._seconds))
        # A large field or a slow disk must not keep the workers waiting.
        self._result_interval = min(max(RESULT_INTERVAL, 50 * (time.monotonic() - self._result_written)), HEARTBEAT)

    def _write(self, entry: Entry) -> None:
        if self._journal is not None:
            layout = self._resumed.layout
            self._journal.append(replace(entry, layout=layout) if layout and isinstance(entry, Evaluation) else entry)

    def _jobs_changed(self, counts: JobCounts) -> None:
        for observer in self._observers:
            observer.jobs_changed(counts)

    def _warn(self, message: str) -> None:
        for observer in self._observers:
            observer.warned(message)
