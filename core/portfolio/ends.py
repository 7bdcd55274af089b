"""An end of the front is the optimum of one objective alone, which the default for one objective finds."""

from __future__ import annotations

from dataclasses import replace

from dfopt.core.evidence.history import History, Record
from dfopt.core.methods.protocol import Context, Proposal
from dfopt.core.portfolio.auto import Auto


class End:
    """Runs that default on a view of the history that has this objective alone."""

    def __init__(self, context: Context, objective: int) -> None:
        self._context = context
        self._objective = objective
        self._view = replace(context, history=History(context.space.dimension), width=1)
        self._method = Auto(self._view)

    @property
    def finished(self) -> bool:
        return self._method.finished

    def propose(self) -> Proposal | None:
        proposal = self._method.propose()
        return proposal and proposal._replace(origin=f"end {self._objective + 1}")

    def observe(self, record: Record) -> None:
        key, f = self._context.history.key_of(record.row), float(record.objectives[self._objective])
        self._method.observe(self._view.history.add(key, record.z, f, record.c, record.h, record.h_extreme))
