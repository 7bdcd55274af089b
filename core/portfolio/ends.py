"""An end of the front is the optimum of one objective alone, which the default for one objective finds."""

from __future__ import annotations

from dataclasses import replace

from dfopt.core.evidence.history import Record
from dfopt.core.methods.protocol import Context, Proposal
from dfopt.core.portfolio.auto import Auto


class End:
    """Runs that default on a view of the history that has this objective alone."""

    def __init__(self, context: Context, objective: int) -> None:
        self._objective = objective
        self._view = replace(context, history=context.history.alone(objective), width=1)
        self._method = Auto(self._view)

    @property
    def finished(self) -> bool:
        return self._method.finished

    def propose(self) -> Proposal | None:
        proposal = self._method.propose()
        return proposal and proposal._replace(origin=f"end {self._objective + 1}")

    def observe(self, record: Record) -> None:
        self._method.observe(self._view.history.follow(record.row, record.instead_of))
