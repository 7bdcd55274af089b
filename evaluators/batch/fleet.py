"""Keeps a number of jobs at work: replaces those that end, and retires each before its walltime."""

from __future__ import annotations

import asyncio
import contextlib
import math
import tempfile
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from dfopt.evaluators.batch.job import BatchJob
from dfopt.evaluators.batch.roster import JobCounts, Roster
from dfopt.evaluators.batch.seats import Seats, Worker
from dfopt.evaluators.batch.systems import SYSTEMS, BatchError, Listed, Phase, environment
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.process.guard import Guard

TICK = 0.1
#: Seconds between listings. The queue serves the whole site, so it is asked less often while nothing happens.
SHORTEST_POLL, LONGEST_POLL = 1.0, 30.0
#: A job with no worker has ended once the queue has not listed it for this long.
UNLISTED = 5.0
#: Sites cache their listings, so one may be this many seconds old.
CACHED = 150.0
#: Seconds that a job is allowed for starting a worker.
STARTUP = 60.0
FIRST_PAUSE, LONGEST_PAUSE, PAUSE_ONCE_REFUSED = 1.0, 300.0, 60.0
#: How often all jobs may end in a row without work: at the start, and later, when the cause is more likely to pass.
ROUNDS_AT_START, ROUNDS_LATER = 3, 12
CANCEL = """for pause in 5 30 0; do
    left=; for job in $watched; do {} || left="$left $job"; done
    watched=$left; [ -n "$left" ] || break; sleep $pause
done"""


@dataclass(frozen=True)
class JobPlan:
    system: str
    #: What the batch system calls each job.
    name: str
    #: Gives the script of a job whose workers are named by a word, perhaps with a hyphen and a number after it.
    script: Callable[[str], str]
    count: int
    processes: int
    #: Seconds for which a job may run, and after which its workers end by themselves. Either may be infinite.
    walltime: float
    lifetime: float
    logs: Path
    #: Seconds that a job's last worker may take to come back.
    patience: float
    #: That of an evaluation.
    timeout: float | None
    roster: Roster | None


class Fleet:
    """Made and closed from any thread. In between it lives on one event loop, and others only read its attributes."""

    def __init__(self, plan: JobPlan, durations: Sequence[float]) -> None:
        self._plan, self._system = plan, SYSTEMS[plan.system]
        self.warnings: deque[str] = deque()
        self.seats = Seats(durations, plan.timeout)
        self.capacity, self.counts = 0, JobCounts(0, 0, 0)
        #: Once halted, it submits no job and seats no task. Once it winds down, `run` returns.
        self.is_halted = self.is_winding_down = False
        self._jobs: list[BatchJob] = []
        self._by_label: dict[str, BatchJob] = {}
        self._to_cancel: list[str] = []
        self._unended: set[str] = set()
        self._guard = Guard(CANCEL.format(self._system.cancelling), environment())
        self._submissions = self._lost = 0
        #: Jobs in a row that have ended without being given a point.
        self._barren = 0
        self._has_worked = self._is_refused = self._is_blind = False
        self._paused_until = self._queue_wait = self._last_change = 0.0
        self._noted: object = None
        self._abandon = threading.Event()
        try:
            self._enlist(*self._submit())
        except BatchError as error:
            raise RunError(f"cannot submit the {plan.system} jobs: {error}") from None

    async def run(self) -> None:
        """Raises a RunError if jobs keep dying."""
        chores = [asyncio.create_task(chore) for chore in (self._watch_queue(), self._cancel_leaving())]
        submitter = asyncio.create_task(self._replenish())
        try:
            while not self.is_winding_down:
                self._review(time.monotonic())
                for done in (await asyncio.wait([submitter, *chores], timeout=TICK))[0]:
                    done.result()
        finally:
            self.is_winding_down = True
            self._abandon.set()
            for chore in chores:
                chore.cancel()
            await submitter  # or a job could be left that nobody knows of

    def close(self) -> None:
        """Cancel all jobs. If that fails, the guard goes on trying."""
        if ids := self._ids:
            with contextlib.suppress(BatchError):
                self._system.cancel(ids)
                for number in ids:
                    self._guard.release(number)
        self._guard.dismiss()

    def see_workers(self, seen: Mapping[str, tuple[str, int]]) -> None:
        """The name and the threads of each worker that the scheduler has, by address."""
        now, workers = time.monotonic(), self.seats.workers
        for address in workers.keys() - seen.keys():
            workers.pop(address).gone.set()
            self._last_change = now
        for address in seen.keys() - workers.keys():
            name, threads = seen[address]
            job = self._by_label.get(name.partition("-")[0])
            if job is not None and job.is_retired and job.joined is None:  # it was given up too soon
                job = None
            workers[address] = Worker(address, threads, job)
            if job is not None and job.joined is None:
                job.joined, job.whole, job.is_running, self._queue_wait = now, now, True, now - job.submitted
                began = max(job.queued_until, now - STARTUP) if self._is_blind else job.queued_until
                job.deadline = min(job.deadline, began + min(self._plan.walltime, self._plan.lifetime))
                self._last_change = now

    async def seat(self, points: int, cut_after: float) -> Worker | None:
        """A worker for so many points in a row, once there is one. None if the run halts first.

        `cut_after` is for how long they had run when a walltime cut them off, or 0.
        """
        while not self.is_halted:
            now, seconds = time.monotonic(), max(points * self.seats.needed, 2 * cut_after)
            if (worker := self.seats.free(seconds, now)) is not None:
                if worker.job is not None and not worker.job.has_worked:
                    worker.job.has_worked, self._has_worked, self._barren = True, True, 0
                return worker
            if self._jobs and not any(job.has_successor or now <= job.last_start(seconds) for job in self._jobs):
                oldest = min(self._jobs, key=lambda job: job.deadline)
                oldest.is_retired = oldest.has_successor = True
            await asyncio.sleep(TICK)
        return None

    @property
    def _ids(self) -> list[str]:
        return [*self._to_cancel, *(job.id for job in self._jobs)]

    def _review(self, now: float) -> None:
        crews: defaultdict[BatchJob | None, list[Worker]] = defaultdict(list)
        for worker in self.seats.workers.values():
            crews[worker.job].append(worker)
        for job in self._jobs.copy():
            crew = crews[job]
            if len(crew) >= self._plan.processes:
                job.whole = now
            job.is_retired |= now - job.whole > STARTUP
            is_closed = self.is_halted or now > job.last_start(self.seats.needed)
            if crew and is_closed and not any(worker.tasks for worker in crew):
                self._let_go(job)
            elif not crew and now - job.whole > self._plan.patience:
                self._lose(job, "its workers have gone")
            elif job.is_retired or now + self._queue_wait >= self._first_vacancy(job, crew, now):
                job.has_successor = True
        self.capacity = self.seats.capacity(now)
        self._note()

    def _first_vacancy(self, job: BatchJob, crew: Sequence[Worker], now: float) -> float:
        """When one of its threads will first be free, and too near the walltime to be given another point."""
        tasks = [began for worker in crew for began in worker.tasks]
        is_full = tasks and len(tasks) == sum(worker.threads for worker in crew)
        return max(job.last_start(self.seats.needed), min(tasks) + self.seats.usual if is_full else now)

    def _let_go(self, job: BatchJob) -> None:
        job.is_retired, self._last_change = True, time.monotonic()
        self._jobs.remove(job)
        self._to_cancel.append(job.id)
        if self._is_refused:  # a limit on the user's jobs may have been the cause
            self._paused_until = 0

    def _lose(self, job: BatchJob, how: str) -> None:
        self._let_go(job)
        for worker in self.seats.workers.values():
            if worker.job is job:  # the scheduler takes minutes to miss a dead node
                worker.gone.set()
        self._lost += 1
        self._barren += not job.has_worked
        event = f"job {job.id} has ended{'' if job.joined else ' before its worker joined'} ({how})"
        rounds = self._barren // self._plan.count
        if rounds >= (ROUNDS_LATER if self._has_worked else ROUNDS_AT_START) and not self.capacity:
            raise RunError(
                f"{self._barren} {self._plan.system} jobs in a row have ended without work. Last, {event}.\n"
                f"{job.log(self._plan.logs)}\nFix the cause, and run the same command again to resume."
            )
        if rounds and not job.has_worked:
            self._paused_until = time.monotonic() + min(FIRST_PAUSE * 2.0 ** min(rounds - 1, 20), LONGEST_PAUSE)
        if not self.is_halted:
            self.warnings.append(f"{event}. It is replaced{', and its points run again' if job.has_worked else ''}.")

    async def _watch_queue(self) -> None:
        while True:
            asked, jobs = time.monotonic(), self._jobs.copy()
            try:
                listing = await asyncio.to_thread(self._system.listing, self._ids, self._abandon)
            except BatchError as error:
                if not self._is_blind:
                    self.warnings.append(f"cannot list the jobs, so one that dies unseen is not yet replaced: {error}")
                self._is_blind = True
            else:
                self._is_blind, self._unended = False, {n for n in listing if listing[n].phase is not Phase.ENDED}
                for job in (job for job in jobs if job in self._jobs):
                    self._see_job(job, listing.get(job.id), asked)
            while (now := time.monotonic()) < asked + min(
                max((now - self._last_change) / 4, SHORTEST_POLL), LONGEST_POLL
            ):
                await asyncio.sleep(TICK)
            await asyncio.sleep(TICK)

    def _see_job(self, job: BatchJob, listed: Listed | None, asked: float) -> None:
        if listed is None:
            has_begun = job.was_listed or job.joined or job.log_files(self._plan.logs)
            is_overdue = asked - job.listed > (min(UNLISTED, self._plan.patience) if has_begun else CACHED)
            if is_overdue and all(worker.job is not job for worker in self.seats.workers.values()):
                self._lose(job, "the queue no longer lists it")
            return
        job.was_listed, joined = True, job.joined or math.inf
        is_requeued = listed.phase is Phase.QUEUED and joined + CACHED * (not job.was_listed_running) < asked
        if listed.phase is Phase.ENDED or is_requeued:
            self._lose(job, listed.remark or ("it was queued again" if listed.phase is Phase.QUEUED else "it is over"))
        elif listed.phase is Phase.QUEUED:
            job.listed, job.remark, job.is_running = asked, listed.remark, bool(job.joined)
            job.queued_until = min(asked, joined)
        else:
            job.listed, job.is_running, job.was_listed_running = asked, True, True
            if listed.seconds_left is not None:
                job.deadline = min(asked + listed.seconds_left, job.queued_until + self._plan.lifetime)

    async def _replenish(self) -> None:
        while not self.is_winding_down:
            wanted, staying = self._plan.count, sum(not job.has_successor for job in self._jobs)
            if (
                self.is_halted
                or staying >= wanted
                or len(self._jobs) >= 2 * wanted
                or time.monotonic() < self._paused_until
            ):
                await asyncio.sleep(TICK)
                continue
            try:
                self._enlist(*await asyncio.to_thread(self._submit))
                self._is_refused = False
            except BatchError as error:
                if not self._is_refused:
                    self.warnings.append(f"cannot submit a further job, and will try again each minute: {error}")
                self._is_refused, self._paused_until = True, time.monotonic() + PAUSE_ONCE_REFUSED

    def _submit(self) -> tuple[str, BatchJob]:
        self._submissions += 1
        label, now = f"dfopt{self._submissions}", time.monotonic()
        try:
            with tempfile.NamedTemporaryFile("w", suffix=".sh") as script:
                script.write(self._plan.script(label))
                script.flush()
                self._guard.watch(number := self._system.submit(script.name))
        except OSError as error:
            raise BatchError(f"cannot write its script: {error}") from None
        return label, BatchJob(number, now, now, time.monotonic())

    def _enlist(self, label: str, job: BatchJob) -> None:
        self._by_label[label], self._last_change = job, time.monotonic()
        self._jobs.append(job)
        self._note()

    async def _cancel_leaving(self) -> None:
        """Even a job that has ended, since it may be held or queued again."""
        while True:
            await asyncio.sleep(TICK)
            for number in self._to_cancel.copy():
                try:
                    await asyncio.to_thread(self._system.cancel, [number])
                except BatchError:
                    if self._is_blind or number in self._unended:  # the batch system may be down, so try again
                        await asyncio.sleep(LONGEST_POLL)
                        continue
                self._to_cancel.remove(number)
                self._guard.release(number)

    def _note(self) -> None:
        queued = [job for job in self._jobs if not job.is_running]
        self.counts = JobCounts(
            len(queued), len(self._jobs) - len(queued), self._lost, queued[0].remark if queued else ""
        )
        if self._plan.roster is not None and (ids := self._ids, self.counts) != self._noted:
            self._noted = ids, self.counts
            self._plan.roster.write(self._plan.system, self._plan.name, ids, self.counts)
