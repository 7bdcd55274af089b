"""The caller's own `concurrent.futures` executor as a pool."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import Executor, Future
from functools import partial

from dfopt.core.errors import ParameterError
from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Answer, Blackbox, Cancellation
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools.parcel import Parcel
from dfopt.evaluators.pools.pool import Slots


def executor_size(executor: Executor) -> int:
    """The workers of an executor. The interface has no way to ask, so this reads what the usual ones keep."""
    if not callable(getattr(executor, "submit", None)):
        raise ParameterError("give a concurrent.futures executor, such as ThreadPoolExecutor(4).", "executor")
    size = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
    return size if isinstance(size, int) else os.cpu_count() or 1


class ExecutorPool(Slots):
    """The executor is left open. A call that has begun cannot be stopped, so `close` abandons it."""

    def __init__(self, blackbox: Blackbox, executor: Executor, workers: int) -> None:
        self.capacity = workers
        self._parcel = Parcel(blackbox)
        self._executor = executor
        super().__init__()
        self._futures: dict[int, Future[list[Answer]]] = {}

    def submit(self, block: Sequence[Request]) -> None:
        slot = self.take()
        try:
            self._futures[slot] = self._executor.submit(_evaluate, self._parcel, block, slot)
        except RuntimeError as error:
            self.report(_broken(error))
        else:
            self._futures[slot].add_done_callback(partial(self._hand_in, slot))

    def halt(self) -> None:
        for future in self._futures.values():
            future.cancel()

    def close(self) -> None:
        self.halt()

    def _hand_in(self, slot: int, future: Future[list[Answer]]) -> None:
        if future.cancelled():
            pass
        elif (error := future.exception()) is not None:
            # The function's own exceptions are failed evaluations, so any other is the executor's.
            is_executors = isinstance(error, Exception) and not isinstance(error, RunError)
            self.report(_broken(error) if is_executors else error)
        else:
            for answer in future.result():
                self.report(answer)
        self.report(slot)


def _evaluate(parcel: Parcel, block: Sequence[Request], slot: int) -> list[Answer]:
    return list(parcel.blackbox.evaluate(block, slot, Cancellation()))


def _broken(cause: BaseException) -> RunError:
    error = RunError(f"the executor cannot run the function: {cause}")
    error.__cause__ = cause
    return error
