"""Runs a method for several objectives on a blackbox with random noise."""

from __future__ import annotations

from collections import Counter
from typing import Any

from dfopt.core.engine.repeating import Repeating
from dfopt.core.evidence import CONFIRMATION, REPEAT
from dfopt.core.evidence.means import finite, statement
from dfopt.core.methods.fronts.belief import FrontBelief
from dfopt.core.methods.protocol import Algorithm, Context, Proposal

#: One evaluation in so many repeats a design of the front.
REPEAT_PERIOD = 10
#: The belief is renewed whenever the evaluations have grown by this share.
RENEWAL_SHARE = 0.04
#: The balanced design is the one that is reported first, so at the end it gets this many repeats before any other.
BALANCED_REPEATS = 3


class NoisyFront(Repeating):
    """The method chooses the new points. Repeats go to the designs of the front that have had the fewest."""

    confirming_share = 0.1

    def __init__(self, context: Context, method: Algorithm) -> None:
        super().__init__(context, method)
        self._model = FrontBelief(context)
        self._repeats: Counter[int] = Counter()
        self._due = 0.0
        self._statement: dict[str, Any] = {}

    @property
    def belief(self) -> dict[str, Any]:
        return self._statement

    def count_draw(self) -> None:
        context = self._context
        if context.history.best is None or (context.goal.observations < self._due and not self.is_confirming):
            return
        self._model.update()
        self._due, members = context.goal.observations * (1 + RENEWAL_SHARE) + 1, {}
        for row, (means, errors) in self._model.estimates.items():
            members[row] = statement(context.outputs, context.design(row), means, errors[0])
            members[row]["standard_errors"] = list(map(finite, errors.tolist()))
        front = context.history.front
        listed = [each | {"values": list(map(finite, each["values"]))} for each in members.values() if front]
        self._statement = members[front.balanced if front else next(iter(members))] | {"front": listed}

    def _search(self) -> Proposal | None:
        context = self._context
        if not self._turn % REPEAT_PERIOD:
            return self._again(context.history.front.members, REPEAT)
        proposal = self._method.propose()
        if proposal is None and self._method.finished and context.settings.has_budget and context.noise().any():
            return self._again(self._model.contenders, REPEAT)  # no new point is left, as in a small discrete space
        return proposal

    def _confirmation(self) -> Proposal:
        front = self._context.history.front
        is_unsure = front and self._repeats[front.balanced] < BALANCED_REPEATS
        return self._again([front.balanced] if is_unsure else front.members, CONFIRMATION)

    def _again(self, rows: list[int], origin: str) -> Proposal:
        rows = self._context.rng.permutation(rows or list(self._model.estimates)).tolist()
        row = min(rows, key=self._repeats.__getitem__)
        self._repeats[row] += 1
        return self._context.again(row, origin)
