"""The loop that feeds the workers: ask, evaluate, journal, tell."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Sequence
from typing import Any

from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.dispatcher import Dispatcher
from dfopt.evaluators.job import Job
from dfopt.evaluators.observer import Interruption, Observer
from dfopt.evaluators.pools import open_pool, worker_count
from dfopt.evaluators.result import result_of
from dfopt.evaluators.resume import resume
from dfopt.evaluators.storage.directory import MAX_FAILURE_LOGS
from dfopt.evaluators.storage.entries import Closing, Entry, Evaluation
from dfopt.evaluators.storage.journal import Contents, JournalWriter, read_journal

TICK = 0.1
RESULT_INTERVAL = 2.0


def run_job(
    job: Job, observers: Sequence[Observer] = (), interruption: Interruption | None = None, fresh: bool = False
) -> dict[str, Any]:
    """Run or resume a job until it stops, and return the contents of result.json."""
    with contextlib.ExitStack() as resources:
        if job.directory is not None:
            resources.enter_context(job.directory.held(fresh))
        return _Run(job, observers, interruption or Interruption(), resources).complete()


class _Run:
    def __init__(
        self, job: Job, observers: Sequence[Observer], interruption: Interruption, resources: contextlib.ExitStack
    ) -> None:
        self._job = job
        self._observers = observers
        self._interruption = interruption
        self._began = self._result_written = time.monotonic()
        self._workers = worker_count(job.settings, job.pool_settings)
        contents = Contents() if job.directory is None else read_journal(job.directory.journal)
        if contents.damaged and job.directory is not None:
            self._warn(f"{job.directory.journal} is damaged at lines {contents.damaged[:10]}. The rest is kept.")
        resumed = resume(job, self._workers * job.settings.block_size, contents.entries, self._warn)
        self._session, self._closing, self._earlier_seconds = resumed.session, resumed.closing, resumed.seconds
        self._journal = None
        if job.directory is not None:
            self._journal = JournalWriter(job.directory.journal, contents.size)
            resources.callback(self._journal.close)
        for entry in resumed.new_entries:
            self._write(entry)
        earlier = [entry for entry in contents.entries + resumed.new_entries if isinstance(entry, Evaluation)]
        self._recorded = len(earlier)
        for observer in observers:
            observer.began(self._session, earlier)

    def complete(self) -> dict[str, Any]:
        if self._closing is None:
            reason = self._evaluate()
            self._session.end_round()
            self._closing = Closing(time.time(), reason, self._session.iterations)
            self._write(self._closing)
            self._earlier_seconds += time.monotonic() - self._began
        result = result_of(self._session, self._closing.stop_reason, self._earlier_seconds)
        result["iterations"] = self._closing.iterations
        if self._job.directory is not None:
            self._job.directory.write_result(result)
        for observer in self._observers:
            observer.ended(result)
        return result

    def _evaluate(self) -> str:
        if reason := self._session.stop_reason:
            return reason
        pool = open_pool(self._job.blackbox, self._workers, self._job.pool_settings)
        dispatcher = Dispatcher(self._session, pool, self._job.pool_settings.retries)
        with contextlib.closing(pool):
            while not self._interruption.urgent:
                if self._outside_reason():
                    pool.halt()
                else:
                    for block in dispatcher.feed():
                        for observer in self._observers:
                            observer.submitted(block)
                if not pool.busy and (self._outside_reason() or self._session.stop_reason):
                    break
                for answer in dispatcher.collect(TICK):
                    self._record(answer)
                self._tick()
        for answer in dispatcher.collect(0):  # finished while the others were being killed
            self._record(answer)
        return self._interruption.reason or self._session.stop_reason or "max_time"

    def _outside_reason(self) -> str | None:
        max_time = self._job.settings.max_time
        is_late = max_time is not None and time.monotonic() - self._began >= max_time
        return self._interruption.reason or ("max_time" if is_late else None)

    def _record(self, answer: Answer) -> None:
        evaluation = self._session.entry(answer)
        self._write(evaluation)
        self._session.tell(evaluation)
        self._recorded += 1
        outcome, directory, log_path = evaluation.outcome, self._job.directory, None
        if outcome.failure and directory is not None and self._session.failures <= MAX_FAILURE_LOGS:
            log_path = directory.write_failure_log(self._recorded, f"{outcome.failure}: {outcome.detail}\n{answer.log}")
        for observer in self._observers:
            observer.evaluated(evaluation, answer.log, log_path)

    def _tick(self) -> None:
        now = time.monotonic()
        if self._job.directory is not None and now - self._result_written > RESULT_INTERVAL:
            self._result_written = now
            self._job.directory.write_result(result_of(self._session, None, self._earlier_seconds + now - self._began))
        for observer in self._observers:
            observer.ticked()

    def _write(self, entry: Entry) -> None:
        if self._journal is not None:
            self._journal.append(entry)

    def _warn(self, message: str) -> None:
        for observer in self._observers:
            observer.warned(message)
