"""Local workers for a command: a thread for each, which waits on its blackbox's process."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Blackbox, Cancellation
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools.pool import Slots


class ThreadPool(Slots):
    def __init__(self, blackbox: Blackbox, workers: int) -> None:
        self.capacity = workers
        self._blackbox = blackbox
        self._threads = ThreadPoolExecutor(workers)
        super().__init__()
        self._cancellation = Cancellation()

    def submit(self, block: Sequence[Request]) -> None:
        try:
            self._threads.submit(self._work, block, self.take())
        except RuntimeError as error:
            raise RunError(f"cannot start worker {self.busy}: {error}. Use fewer workers.") from None

    def halt(self) -> None:
        self._cancellation.halt.set()

    def close(self) -> None:
        self.halt()
        self._cancellation.kill.set()
        self._threads.shutdown()

    def _work(self, block: Sequence[Request], worker: int) -> None:
        try:
            for answer in self._blackbox.evaluate(block, worker, self._cancellation):
                self.report(answer)
        except BaseException as error:
            self.report(error)
        finally:
            self.report(worker)
