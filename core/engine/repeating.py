"""What comes before and after the search of a blackbox with random noise. No method repeats a point itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

from dfopt.core.evidence import REPEAT
from dfopt.core.methods.protocol import Algorithm, Context, Proposal, Record

#: The least and the most draws of a budget that confirm the answer.
LEAST_CONFIRMATIONS, MOST_CONFIRMATIONS = 6, 200


class Repeating(ABC):
    """At the end the answer is drawn afresh, since the draws that made it look best would flatter it."""

    #: The share of the budget that does so.
    confirming_share: float

    def __init__(self, context: Context, method: Algorithm) -> None:
        self._context, self._method = context, method
        #: The first are of the start, to tell whether a first step shows through the noise.
        self._repeats_owed = 2
        self._turn = 0
        self._confirmations_left = 0.0
        self.is_confirming = self.finished = self.has_reached_target = False

    def confirmations(self, budget: int) -> int:
        return min(max(round(self.confirming_share * budget), LEAST_CONFIRMATIONS), MOST_CONFIRMATIONS, budget // 3)

    def confirm(self, draws: float = 2 * LEAST_CONFIRMATIONS) -> None:
        """From now on, only draw at what is believed best."""
        if not self.is_confirming and self._context.history.best is not None:
            self.is_confirming, self._confirmations_left = True, draws

    def propose(self) -> Proposal | None:
        context = self._context
        if not self.is_confirming:
            if self._repeats_owed:
                self._repeats_owed -= 1
                return context.again(context.best.row, REPEAT)
            self._turn += 1
            if (proposal := self._search()) or context.pending or not self._is_over:
                return proposal
            self.confirm(max(2 * LEAST_CONFIRMATIONS, context.width))
        self.finished = self._confirmations_left <= 0
        self._confirmations_left -= 1
        return None if self.finished else self._confirmation()

    def observe(self, record: Record) -> None:
        self._method.observe(record)
        self.count_draw()

    @property
    def _is_over(self) -> bool:
        return self._method.finished

    @property
    @abstractmethod
    def belief(self) -> dict[str, Any]:
        """As it is journalled. Ask only once an evaluation has worked."""

    @abstractmethod
    def count_draw(self) -> None:
        """Hear that an evaluation has come, whether of a new point or a repeat."""

    @abstractmethod
    def _search(self) -> Proposal | None: ...

    @abstractmethod
    def _confirmation(self) -> Proposal: ...
