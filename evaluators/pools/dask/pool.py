"""A pool on a Dask client, whose scheduler chooses the worker for each task."""

from __future__ import annotations

import asyncio
import contextlib
import time
import uuid
from collections import deque
from collections.abc import Coroutine, Sequence
from concurrent.futures import Future, wait
from typing import Any, NamedTuple

from distributed import KilledWorker

from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools.dask.task import cut_short, evaluate
from dfopt.evaluators.pools.escaped import Escaped
from dfopt.evaluators.pools.pool import Host, Slots

COUNT_INTERVAL = 0.25
SECONDS_OF_SILENCE = 120
SECONDS_BEFORE_WARNING = 30
SECONDS_TO_HAND_IN = 3
#: Once this many workers in a row have died under a point alone, the point is the cause.
MAX_DEATHS = 12
KILLER = Outcome(failure="killed its workers", detail="every Dask worker that ran this point died")


class Lost(NamedTuple):
    """The reply to a task whose workers have died."""

    deaths: int
    #: Set if running it again would be of no use.
    verdict: Outcome | None = None


Reply = list[Answer] | Escaped | Lost


class DaskPool(Slots):
    """Has no more tasks out than the workers have threads, so that each point is chosen as late as it can be.

    A block is a coroutine on the client's event loop. Unless one process takes it whole, its points are separate
    tasks, so that each answer is safe as soon as it exists.
    """

    def __init__(
        self,
        packed: bytes,
        takes_whole_blocks: bool,
        client: Any,  # a Client is only partly annotated
        resources: contextlib.ExitStack,
        limit: int | None,
        host: Host,
    ) -> None:
        self._packed = packed
        self._takes_whole_blocks = takes_whole_blocks
        self._limit = limit
        self._host = host
        super().__init__()
        self._blocks: dict[int, Future[None]] = {}
        #: Of the tasks that hold several points, and may have answered some.
        self._block_keys: set[str] = set()
        self._is_halted = False
        #: The threads of each worker, by address. The event loop replaces it whole.
        self._workers: dict[str, int] = {}
        self._workers_seen: set[str] = set()
        self._deserted_since: float | None = time.monotonic()
        self._client, self._resources = client, resources
        self._address = self._client.scheduler.address
        self._monitor = self._spawn(self._count_workers())

    @property
    def capacity(self) -> int:
        threads = sum(self._workers.values())
        return min(threads, self._limit or threads)

    def submit(self, block: Sequence[Request]) -> None:
        slot = self.take()
        self._blocks[slot] = self._spawn(self._run_block(list(block), slot))
        self._blocks[slot].add_done_callback(lambda _: self.report(slot))

    def collect(self, timeout: float) -> list[Answer]:
        if not self._monitor.done():
            self._report_workers()
        return super().collect(timeout)

    def halt(self) -> None:
        self._is_halted = True
        if not self._workers and not self._monitor.done():  # nothing is running, and nothing may ever
            for block in self._blocks.values():
                block.cancel()

    def close(self) -> None:
        self._is_halted = True
        if self._block_keys and not self._monitor.done():
            self._spawn(self._cut_blocks_short())
            wait(self._blocks.values(), SECONDS_TO_HAND_IN)
        for coroutine in (self._monitor, *self._blocks.values()):
            coroutine.cancel()
        self._resources.close()

    def _spawn(self, coroutine: Coroutine[Any, Any, None]) -> Future[None]:
        return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)

    def _report_workers(self) -> None:
        workers = set(self._workers)
        for address in sorted(self._workers_seen - workers):
            self._host.warn(f"the Dask worker {address} has gone. Any points that it was running will be run again.")
        self._workers_seen = workers
        warning = f"the Dask scheduler at {self._address} has no workers. Waiting for one to join."
        self._warn_if_deserted(bool(workers), SECONDS_BEFORE_WARNING, warning)

    def _warn_if_deserted(self, has_workers: bool, patience: float, warning: str) -> None:
        if has_workers:
            self._deserted_since = time.monotonic()
        elif self._deserted_since is not None and time.monotonic() - self._deserted_since > patience:
            self._deserted_since = None
            self._host.warn(warning)

    def _lost_scheduler(self) -> RunError:
        return RunError(
            f"lost the Dask scheduler at {self._address}. Every finished evaluation is kept. "
            "Start the scheduler, and run the same command again to resume."
        )

    async def _count_workers(self) -> None:
        with contextlib.suppress(Exception):  # a closed client fails in many ways
            while self._client.status == "running":
                async with asyncio.timeout(SECONDS_OF_SILENCE):  # wait_for can swallow a cancellation
                    self._workers = await self._client.nthreads()
                await asyncio.sleep(COUNT_INTERVAL)
        self.report(self._lost_scheduler())

    async def _cut_blocks_short(self) -> None:
        with contextlib.suppress(Exception):  # the workers may have been signalled too
            await self._client.run(cut_short, list(self._block_keys), on_error="ignore")

    async def _run_block(self, block: list[Request], slot: int) -> None:
        parts = deque([block] if self._takes_whole_blocks else [[trial] for trial in block])
        deaths = 0
        while parts and not self._is_halted:
            part, started = parts.popleft(), time.time()
            try:
                reply = await self._run_task(part, slot)
            except (Exception, asyncio.CancelledError) as error:
                if not self._is_halted:
                    self.report(self._explain(error))
                return
            if isinstance(reply, Escaped):
                self.report(reply.rebuilt())
                return
            if isinstance(reply, Lost):
                deaths += reply.deaths * (len(part) == 1)
                outcome = KILLER if deaths >= MAX_DEATHS else reply.verdict
                reply = [] if outcome is None else [Answer(part[0], outcome, started, time.time() - started, slot)]
            for answer in reply:
                self.report(answer)
                deaths = 0
            answered = {answer.trial.number for answer in reply}
            parts.extendleft([trial] for trial in reversed(part) if trial.number not in answered)

    async def _run_task(self, trials: list[Request], slot: int) -> Reply:
        return await self._run_on(None, trials, slot)

    async def _run_on(self, worker: str | None, trials: list[Request], slot: int) -> Reply:
        key = f"dfopt-{uuid.uuid4().hex}"
        future = self._client.submit(evaluate, self._packed, tuple(trials), slot, key=key, workers=worker)
        if len(trials) > 1:
            self._block_keys.add(key)
        try:
            reply: Reply = await future
            return reply
        except KilledWorker as error:
            return Lost(error.allowed_failures + 1)
        finally:
            self._block_keys.discard(key)
            future.release()

    def _explain(self, error: BaseException) -> BaseException:
        if isinstance(error, RunError):
            return error
        if self._client.status != "running" or isinstance(error, OSError):
            return self._lost_scheduler()
        return RunError(
            f"the Dask cluster cannot run the blackbox: {error!r}. "
            "Install the same versions of dfopt and Dask for the scheduler and for every worker."
        )
