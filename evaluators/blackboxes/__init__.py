"""What a worker runs."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from dfopt.core.problem.outcome import Outcome, Request
from dfopt.evaluators.blackboxes.gates import Gate, local_gate
from dfopt.evaluators.text.reading import Way


@dataclass(frozen=True, slots=True)
class Answer:
    """A worker's answer to a trial. `started` is a Unix time, and `log` is what to keep if the evaluation failed."""

    trial: Request
    outcome: Outcome
    started: float
    seconds: float
    worker: int = 0
    log: str = ""
    #: Whether the evaluation is charged to the budget.
    counted: bool = True
    #: A signal that stopped the run before this Unix time may have reached the blackbox too, and shaped the answer.
    settled: float = 0.0
    #: By name, how each output was found in a command's text.
    ways: Mapping[str, Way] = field(default_factory=dict)
    #: What the user must be told of that, such as a row that was left out.
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Cancellation:
    #: Start no further point.
    halt: threading.Event = field(default_factory=threading.Event)
    #: Abandon the running point as well.
    kill: threading.Event = field(default_factory=threading.Event)
    #: Gives the gate of a name and a limit, which all workers of the pool share.
    gate: Callable[[str, int], Gate] = local_gate


class Blackbox(Protocol):
    """Safe to call from several threads. It can be pickled, if a user's function in it can."""

    def evaluate(self, block: Sequence[Request], worker: int, cancellation: Cancellation) -> Iterator[Answer]:
        """Yield each trial's answer as soon as it is known. A cancelled trial gets none."""
