"""The loop that feeds the workers: ask, evaluate, tell."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.blackboxes.function import FunctionBlackbox
from dfopt.evaluators.durations import REMEMBERED
from dfopt.evaluators.errors import LaunchError, RunError, StorageError
from dfopt.evaluators.job import Job
from dfopt.evaluators.log import Warn
from dfopt.evaluators.pools import start_pool, worker_count
from dfopt.evaluators.pools.pool import Host
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.dispatcher import Dispatcher
from dfopt.evaluators.run.interruption import Interruption
from dfopt.evaluators.run.result import RunResult
from dfopt.evaluators.run.run import TICK, Observer, Run


def run_job(job: Job, observers: Sequence[Observer], warn: Warn, interruption: Interruption | None = None) -> RunResult:
    """Run or resume a job until it stops."""
    workers = worker_count(job.settings, job.pool_settings)
    with Run(job, workers * job.settings.block_size, observers, interruption, warn) as run:
        if not run.is_finished:
            run.begin()
            try:
                _Loop(run, workers).complete()
            except BaseException:
                with contextlib.suppress(StorageError):
                    run.save_progress()
                raise
        return run.stop(run.stop_reason)


class _Loop:
    def __init__(self, run: Run, workers: int) -> None:
        self._run, self._workers = run, workers
        self._session, self._interruption = run.session, run.interruption
        self._launch_error: LaunchError | None = None

    def complete(self) -> None:
        self._run.tick()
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

    @property
    def _must_halt(self) -> bool:
        """Whether no evaluation may start, not even the rest of a block."""
        return bool(self._run.is_late or self._interruption.reason or self._launch_error) or self._session.is_failing

    @property
    def _has_finished(self) -> bool:
        """A point can be in flight with no worker busy: it may wait for a cluster's worker, or for a retry."""
        return self._session.stop_reason is not None and not self._session.in_flight

    def _feed_workers(self) -> None:
        run = self._run
        if pending := len(run.digest.pending):
            run.warn(f"the points that `dfopt ask` gave out, and that have no result, are evaluated now: {pending:,}.")
        durations = [each.seconds for each in run.digest.evaluations[-REMEMBERED:] if each.seconds]
        pool = start_pool(run.job, self._workers, Host(run.warn, self._must_kill, self._jobs_changed, durations))
        # A command has its own process, so one thread can be set once here, and not around each ask and tell.
        is_ours_alone = not isinstance(run.job.blackbox, FunctionBlackbox)
        with contextlib.closing(pool), OneThread() if is_ours_alone else contextlib.nullcontext():
            dispatcher = Dispatcher(run, pool)
            while not self._interruption.urgent:
                if is_halted := self._must_halt:
                    pool.halt()
                else:
                    for block in dispatcher.feed():
                        for observer in run.observers:
                            observer.submitted(block)
                if not pool.busy and (is_halted or self._has_finished):
                    break
                self._collect(dispatcher, TICK)
                run.tick()
        self._collect(dispatcher, 0)  # finished while the others were being killed

    def _collect(self, dispatcher: Dispatcher, timeout: float) -> None:
        try:
            for answer in dispatcher.collect(timeout):
                # The signal that stops us may have reached the blackbox too.
                if not self._interruption.urgent or answer.settled < self._interruption.since:
                    self._run.tell(answer)
        except LaunchError as error:  # raised once the running evaluations, which may have cost hours, are in
            self._launch_error = self._launch_error or error

    def _must_kill(self) -> bool:
        self._run.tick()
        return self._interruption.urgent

    def _jobs_changed(self, counts: JobCounts) -> None:
        for observer in self._run.observers:
            observer.jobs_changed(counts)
