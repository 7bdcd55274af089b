"""A pool on the workers of batch jobs. It chooses the worker for each task, since each has only so long to live."""

from __future__ import annotations

import asyncio
import time
from concurrent.futures import wait
from typing import Any

from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.batch.fleet import TICK, Fleet
from dfopt.evaluators.batch.roster import JobCounts
from dfopt.evaluators.batch.seats import Worker
from dfopt.evaluators.batch.systems import SECONDS_TO_ANSWER
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools.dask.pool import DaskPool, Lost, Reply

OUTLASTED = Outcome(failure="timeout", detail="it outlasted the walltime of a new job")
#: Seconds in the queue after which a run with no worker says why.
LONG_WAIT = 600


class BatchPool(DaskPool):
    def __init__(self, fleet: Fleet, *arguments: Any) -> None:
        """The other arguments are those of a DaskPool."""
        self._fleet = fleet
        self._counts: JobCounts | None = None
        #: For how long each trial had run when a walltime cut it off.
        self._cut_after: dict[int, float] = {}
        super().__init__(*arguments)
        self._keeper = self._spawn(self._keep_fleet())
        self._resources.callback(self._disband)

    @property
    def capacity(self) -> int:
        return min(self._fleet.capacity, self._limit or self._fleet.capacity)

    def halt(self) -> None:
        self._is_halted = self._fleet.is_halted = True

    def _disband(self) -> None:
        self._fleet.is_winding_down = True
        wait([self._keeper], SECONDS_TO_ANSWER)
        self._fleet.close()

    def _report_workers(self) -> None:
        fleet = self._fleet
        while fleet.warnings:
            self._host.warn(fleet.warnings.popleft())
        if (counts := fleet.counts) != self._counts:
            self._counts = counts
            self._host.jobs_changed(counts)
        warning = f"there has been no worker for {LONG_WAIT // 60} minutes. Jobs: {counts}."
        self._warn_if_deserted(bool(fleet.capacity), LONG_WAIT, warning)

    async def _count_workers(self) -> None:
        """The scheduler is in this process, and on this loop."""
        scheduler = self._client.cluster.scheduler
        while self._client.status == "running":
            self._fleet.see_workers({at: (str(w.name), w.nthreads) for at, w in scheduler.workers.items()})
            await asyncio.sleep(TICK)
        self.report(self._lost_scheduler())

    async def _keep_fleet(self) -> None:
        try:
            await self._fleet.run()
        except Exception as error:
            self.report(error)

    async def _run_task(self, trials: list[Request], slot: int) -> Reply:
        worker = await self._fleet.seat(len(trials), self._cut_after.pop(trials[0].number, 0))
        if worker is None:
            return []
        worker.tasks.append(began := time.monotonic())
        task = asyncio.create_task(self._run_on(worker.address, trials, slot))
        gone = asyncio.create_task(worker.gone.wait())
        try:
            await asyncio.wait([task, gone], return_when=asyncio.FIRST_COMPLETED)
            reply: Reply = task.result() if task.done() else Lost(1)
            if reply == [] and not self._is_halted:  # its job has been signalled
                await asyncio.wait([gone], timeout=1)
                reply = Lost(1)
        finally:
            worker.tasks.remove(began)
            task.cancel()
            gone.cancel()
        if isinstance(reply, list):
            for answer in reply:
                self._fleet.seats.learn(answer.seconds)
        return self._judged(worker, trials[0], began) if isinstance(reply, Lost) and len(trials) == 1 else reply

    def _judged(self, worker: Worker, trial: Request, began: float) -> Lost:
        """A point that a walltime has cut off goes to a job with more time, if there can be one."""
        job, now = worker.job, time.monotonic()
        if job is None or now < job.deadline:
            return Lost(1)
        if began > job.last_fresh:
            self._cut_after[trial.number] = now - began
            return Lost(0)
        if not self._fleet.seats.has_learnt:
            raise RunError(
                f"job {job.id} reached its walltime before its first evaluation had ended, after {now - began:,.0f} s. "
                "Raise `walltime` under `cluster`, and run again."
            )
        return Lost(1, OUTLASTED)
