"""What runs on a Dask worker."""

from __future__ import annotations

import multiprocessing
import os
import threading
import time
from collections.abc import Sequence
from functools import cache, lru_cache

from distributed import Semaphore, Status, Worker, get_worker

from dfopt.core.problem.outcome import Request
from dfopt.evaluators.blackboxes import Answer, Cancellation
from dfopt.evaluators.blackboxes.gates import Gate
from dfopt.evaluators.errors import LaunchError, RunError, StorageError
from dfopt.evaluators.pools.escaped import Escaped
from dfopt.evaluators.pools.parcel import unpack

CHECK_INTERVAL = 0.1
#: A batch system ends a job by signalling all its processes, so the blackbox may die just before its worker.
SIGNALLED = tuple(f"killed by SIG{name}" for name in ("TERM", "KILL", "HUP", "INT"))
SECONDS_TO_OUTLIVE = 2.0
ENDING = (Status.closing, Status.closed, Status.failed)

_unpack_once = lru_cache(maxsize=4)(unpack)
#: Of the tasks that this process runs, by key.
_running: dict[object, tuple[Worker, Cancellation]] = {}


def dask_setup(worker: Worker) -> None:
    """Dask calls this in a local cluster's workers. It shields them from Ctrl-C, which is for dfopt to handle."""
    os.setsid()


def evaluate(packed: bytes, trials: Sequence[Request], slot: int) -> list[Answer] | Escaped:
    """The answers. Those of points that were cut off by the worker's own end are missing."""
    worker, cancellation = get_worker(), Cancellation(gate=_gate)
    # Dask starts its workers as daemons, and those may have no child processes.
    multiprocessing.current_process().daemon = False
    _running[key := worker.get_current_task()] = worker, cancellation
    _start_watching()
    try:
        answers = list(_unpack_once(packed).blackbox.evaluate(trials, slot, cancellation))
        if any(map(_was_signalled, answers)) and cancellation.kill.wait(SECONDS_TO_OUTLIVE):
            return [answer for answer in answers if not _was_signalled(answer)]
        return answers
    except (LaunchError, StorageError) as error:
        advice = "The blackbox and the run directory must be at the same paths on every worker."
        raise type(error)(f"on the Dask worker {worker.address}: {error} {advice}") from None
    except RunError:
        raise
    except Exception as error:
        raise RunError(f"the Dask worker {worker.address} cannot run the blackbox: {error!r}") from None
    except BaseException as error:  # Dask would let it end the worker
        return Escaped.of(error)
    finally:
        cancellation.kill.set()
        _running.pop(key, None)


def _gate(name: str, limit: int) -> Gate:
    """The scheduler keeps the count. The lease of a worker that dies runs out."""
    gate: Gate = Semaphore(limit, name)  # type: ignore[no-untyped-call]
    return gate


def cut_short(keys: Sequence[str]) -> None:
    """Have these tasks end now, with the answers that they have."""
    for _, cancellation in filter(None, map(_running.get, keys)):
        cancellation.halt.set()
        cancellation.kill.set()


def _was_signalled(answer: Answer) -> bool:
    return answer.outcome.failure in SIGNALLED


@cache
def _start_watching() -> None:
    """One thread serves all tasks. Before Python 3.11.9, one that starts while Dask's profiler looks can deadlock."""
    threading.Thread(target=_watch, daemon=True).start()


def _watch() -> None:
    """Dask never interrupts a task. It marks it as cancelled once its client has dropped it, or has died."""
    while True:
        time.sleep(CHECK_INTERVAL)
        for key, (worker, cancellation) in _running.copy().items():
            task = worker.state.tasks.get(key)  # type: ignore[call-overload]
            if task is None or task.state == "cancelled" or worker.status in ENDING:
                cancellation.halt.set()
                cancellation.kill.set()
