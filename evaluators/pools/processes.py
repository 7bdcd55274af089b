"""Local workers for a Python function: a process for each, so that the interpreter's lock does not serialize them."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import sys
import time
from collections import deque
from collections.abc import Sequence
from multiprocessing.connection import Connection, wait
from typing import Any

import numpy as np

from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes import Answer, Blackbox, Cancellation
from dfopt.evaluators.errors import RunError
from dfopt.evaluators.pools.escaped import Escaped
from dfopt.evaluators.pools.parcel import Parcel
from dfopt.evaluators.pools.pool import Slots
from dfopt.evaluators.process.guard import GUARD
from dfopt.evaluators.process.run import describe_exit
from dfopt.evaluators.process.tree import kill_tree

#: A fork starts at once, and needs neither a function that pickles nor a guarded main module. On macOS it is unsafe.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"


def may_have_children() -> bool:
    """False inside a worker of `multiprocessing.Pool`."""
    return not multiprocessing.current_process().daemon


class ProcessPool(Slots):
    """A worker is given its block a point at a time, so that a crash is blamed on the one point that caused it."""

    def __init__(self, blackbox: Blackbox, workers: int) -> None:
        super().__init__()
        self.capacity = workers
        self._parcel = Parcel(blackbox)
        self._workers: list[_Worker] = []

    @property
    def busy(self) -> int:
        return sum(bool(worker.block) for worker in self._workers)

    def submit(self, block: Sequence[Request]) -> None:
        worker = next((worker for worker in self._workers if not worker.block), None)
        if worker is None:
            self._workers.append(worker := _Worker(self._parcel, len(self._workers)))
        worker.block.extend(block)
        worker.send_next()

    def collect(self, timeout: float) -> list[Answer]:
        running = [worker for worker in self._workers if worker.block]
        ready = wait([worker.pipe for worker in running], timeout if self._error is None else 0)
        for worker in running:
            # A dead worker's pipe stays open if a child of its own holds it.
            if worker.pipe in ready or not worker.process.is_alive():
                reply = worker.receive()
                if isinstance(reply, Answer):
                    self.report(reply)
                    worker.block.popleft()
                    worker.send_next()
                else:
                    self.report(reply.rebuilt())
        return super().collect(0)

    def halt(self) -> None:
        for worker in self._workers:
            while len(worker.block) > 1:
                worker.block.pop()

    def close(self) -> None:
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, parcel: Parcel, number: int) -> None:
        self._parcel = parcel
        self._number = number
        #: The running point, then those that wait.
        self.block: deque[Request] = deque()
        self._sent = 0.0
        self._start()

    def send_next(self) -> None:
        if not self.block:
            return
        if not self.process.is_alive():
            self.stop()
            self._start()
        self._sent = time.time()
        with contextlib.suppress(OSError):  # `receive` finds that it has died
            self.pipe.send(self.block[0])

    def receive(self) -> Answer | Escaped:
        with contextlib.suppress(EOFError, OSError):
            if self.pipe.poll():
                reply: Answer | Escaped = self.pipe.recv()
                return reply
        self.stop()
        cause = describe_exit(self.process.exitcode or 0) or "exit code 0"
        outcome = Outcome(failure=cause, detail="the function ended its process")
        return Answer(self.block[0], outcome, self._sent, time.time() - self._sent, self._number)

    def stop(self) -> None:
        if not self.pipe.closed:
            assert self.process.pid is not None
            kill_tree(self.process.pid)
            GUARD.release(self.process.pid)
            self.process.join()
            self.pipe.close()

    def _start(self) -> None:
        context: Any = multiprocessing.get_context(START_METHOD)
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(self._parcel, self._number, far_end, self.pipe))
        try:
            self.process.start()
        except OSError as error:
            self.pipe.close()
            raise RunError(f"cannot start worker {self._number + 1}: {error.strerror}. Use fewer workers.") from None
        finally:
            far_end.close()
        GUARD.watch(self.process.pid)


def _serve(parcel: Parcel, number: int, pipe: Connection, parents_end: Connection) -> None:
    os.setsid()  # Ctrl-C is for the parent to handle, and the group holds whatever the function starts
    parents_end.close()  # or the pipe would outlive the parent
    np.random.seed()  # noqa: NPY002 - or every fork would draw the same "random" noise
    cancellation = Cancellation()
    with contextlib.suppress(EOFError, OSError):
        while True:
            trial = pipe.recv()
            reply: Answer | Escaped
            try:
                [reply] = parcel.blackbox.evaluate([trial], number, cancellation)
            except BaseException as error:
                reply = Escaped.of(error)
            for stream in filter(None, (sys.stdout, sys.stderr)):  # a worker is ended by a kill
                with contextlib.suppress(OSError, ValueError):
                    stream.flush()
            pipe.send(reply)
