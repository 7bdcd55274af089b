"""The facts: what came of each run of the simulator, by design."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from dfopt.core.arrays import Vector
from dfopt.core.problem.outcome import Outcome

#: The origins of a design that is run again: to learn, and to estimate the answer.
REPEAT, CONFIRMATION = "repeat", "confirmation"
#: Once the residuals hold so many numbers, only those of the latest so many designs are kept, and of the best.
MAX_RESIDUAL_VALUES, RECENT = 10_000_000, 1500


@dataclass(frozen=True, slots=True)
class Observation:
    x: Vector
    outcome: Outcome


Observed = TypeVar("Observed", bound=Observation)


@dataclass(eq=False, slots=True)
class Design(Generic[Observed]):
    """A point, with its first observation and when that came."""

    first: Observed
    row: int
    time: int
    order: int
    #: The outcomes that worked, and how many did not.
    draws: list[Outcome] = field(default_factory=list)
    failures: int = 0
    was_best: bool = False


class Evidence(Generic[Observed]):
    def __init__(self) -> None:
        #: In the order in which they were first observed.
        self.designs: list[Design[Observed]] = []
        #: For each repeat that worked: its design, and the draws that this then had.
        self.repeats: list[tuple[Design[Observed], int]] = []
        self._by_key: dict[bytes, Design[Observed]] = {}

    def find(self, key: bytes) -> Design[Observed] | None:
        return self._by_key.get(key)

    def add(self, observation: Observed, row: int, time: int, order: int) -> Design[Observed]:
        key, outcome = observation.x.tobytes(), observation.outcome
        if (design := self.find(key)) is None:
            design = self._by_key[key] = Design(observation, row, time, order)
            self.designs.append(design)
            if outcome.curves is not None and len(self.designs) > max(
                RECENT, MAX_RESIDUAL_VALUES / outcome.curves.size
            ):
                self._forget_residuals(self.designs[-1 - RECENT])
        if outcome.failure or outcome.is_cut:
            design.failures += 1
        else:
            design.draws.append(outcome)
            if len(design.draws) > 1:
                self.repeats.append((design, len(design.draws)))
        return design

    def _forget_residuals(self, design: Design[Observed]) -> None:
        if len(design.draws) == 1 and not design.was_best:
            design.draws[0] = replace(design.draws[0], curves=None)
            design.first = replace(design.first, outcome=design.draws[0])
