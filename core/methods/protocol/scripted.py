"""An algorithm written as a generator, with further points for workers that would wait on it."""

from __future__ import annotations

from abc import ABC, abstractmethod

from dfopt.core.arrays import Vector
from dfopt.core.evidence.history import Record
from dfopt.core.methods.protocol.algorithm import Script, Steps
from dfopt.core.methods.protocol.context import Context, Proposal

SPARE_ATTEMPTS = 50


class Scripted(ABC):
    spare_origin: str

    def __init__(self, context: Context) -> None:
        self._context = context
        self._script = Script(context, self._iterate())

    @property
    def finished(self) -> bool:
        return self._script.finished

    def propose(self) -> Proposal | None:
        context = self._context
        proposal = self._script.propose()
        if proposal is not None or self.finished or not context.fills_workers:
            return proposal
        for _ in range(SPARE_ATTEMPTS):
            if (spare := context.fresh(self._spare_point(), self.spare_origin)) is not None:
                self._spare_sent(spare)
                return spare
        return None

    def observe(self, record: Record) -> None:
        self._script.observe(record)

    @abstractmethod
    def _iterate(self) -> Steps: ...

    @abstractmethod
    def _spare_point(self) -> Vector: ...

    def _spare_sent(self, spare: Proposal) -> None:  # noqa: B027
        """Hear that a spare point will be evaluated."""
