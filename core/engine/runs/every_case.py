"""Runs each design in every case, and tells the optimizer what they come to."""

from __future__ import annotations

from typing import Any

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.engine.ask_tell import Engine
from dfopt.core.evidence import Best, Observation
from dfopt.core.evidence.ledger import Ledger, Sheet
from dfopt.core.methods.protocol import Context
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Outcome, Request
from dfopt.core.problem.runs import Constants, Slot
from dfopt.core.settings import Settings

#: The origin of the runs that complete a design.
COMPLETION = "full check"
Run = tuple[Sheet, Slot, str]


class EveryCase:
    """It is asked and told as an `Engine` is, but of single runs. The cases of one design go out together."""

    cutoff = None

    def __init__(self, problem: Problem, settings: Settings, width: int) -> None:
        assert problem.runs is not None
        self.problem, self._runs, self._settings, self._width = problem, problem.runs, settings, width
        self._outputs = problem.outputs
        self._ledger = Ledger(problem, settings.stochastic)
        self._engine = Engine(problem, settings, -(-width // len(self._runs.truth)))
        #: The engine's requests, by the design whose runs they wait for.
        self._waiting: dict[Sheet, list[Request]] = {}
        #: Designs of an earlier sequence. They may lack a case that was added, or that a kill cut off.
        self._inherited: dict[Sheet, None] = {}

    @property
    def context(self) -> Context:
        return self._engine.context

    @property
    def belief(self) -> dict[str, Any]:
        return self._engine.belief

    @property
    def best(self) -> Best[Observation] | None:
        return self._engine.best

    @property
    def is_sure_of_target(self) -> bool:
        return self._engine.is_sure_of_target

    @property
    def stop_reason(self) -> str | None:
        return self._engine.stop_reason

    def wind_up(self, left: float, budget: int) -> None:
        self._engine.wind_up(left // len(self._working), budget // len(self._working))

    def screen(self, outcome: Outcome) -> Outcome:
        return (self._outputs or self.problem.outputs_for(len(outcome.values))).screen(outcome)

    def lacking(self, x: Vector, is_wanted_whole: bool) -> list[Constants]:
        sheet = self._ledger.sheet(x)
        slots = [] if sheet.verdicts else sheet.lacking(self._runs.truth if is_wanted_whole else self._working)
        return list(map(self._runs.constants, slots))

    @np.errstate(all="ignore")
    def ask(self) -> Request | None:
        while (run := self._next_run()) is None:
            if not self._take_proposal():
                return None
        sheet, slot, origin = run
        sheet.pending[slot] += 1
        return Request(0, sheet.x, origin, self._runs.constants(slot))

    def expect(self, x: Vector, origin: str, constants: Constants) -> Request:
        self._ledger.sheet(x).pending[self._slot(constants)] += 1
        return Request(0, x, origin, constants)

    def tell(self, trial: Request, outcome: Outcome, x: Vector | None = None) -> None:
        asked, run = self._ledger.sheet(trial.x), self._ledger.sheet(trial.x if x is None else x)
        asked.pending[self._slot(trial.constants)] -= 1
        if run is not asked and asked in self._waiting:
            self._waiting.setdefault(run, []).extend(self._waiting.pop(asked))
        self._enter(run, self._slot(trial.constants), outcome)

    def absorb(self, x: Vector, outcome: Outcome, instead_of: Vector | None, constants: Constants) -> None:
        if self.context.space.admits(x):
            self._inherited[sheet := self._ledger.sheet(x)] = None
            self._enter(sheet, self._slot(constants), outcome)

    @property
    def _working(self) -> list[Slot]:
        """The runs that each proposal is given."""
        return self._runs.truth

    def _slot(self, constants: Constants) -> Slot:
        slot = self._runs.slot(constants)
        assert slot is not None, "a run of no present case is left out before it comes here"
        return slot

    @np.errstate(all="ignore")
    def _enter(self, sheet: Sheet, slot: Slot, outcome: Outcome) -> None:
        outcome = self.screen(outcome)
        if not outcome.failure:
            self._outputs = self._outputs or self.problem.outputs_for(len(outcome.values))
        self._hear(sheet, slot, self._ledger.add(sheet.x, slot, outcome))

    def _hear(self, sheet: Sheet, slot: Slot, verdict: Outcome | None) -> None:
        if verdict is not None:
            self._deliver(sheet, verdict)

    def _deliver(self, sheet: Sheet, outcome: Outcome) -> None:
        if requests := self._waiting.get(sheet):
            self._engine.tell(requests.pop(0), outcome, sheet.x)
        else:
            self._engine.absorb(sheet.x, outcome)
        if not requests:
            self._waiting.pop(sheet, None)

    def _next_run(self) -> Run | None:
        for sheet in list(self._inherited):
            if not sheet.verdicts and (slots := sheet.lacking(self._working)):
                return sheet, slots[0], COMPLETION
            del self._inherited[sheet]
        return self._awaited_run()

    def _awaited_run(self) -> Run | None:
        for sheet, requests in self._waiting.items():
            draws = sheet.verdicts + len(requests) if self._settings.stochastic else 1
            if slots := sheet.lacking(self._working, draws):
                return sheet, slots[0], requests[-1].origin
        return None

    def _take_proposal(self) -> bool:
        """Whether there may now be a run to hand out."""
        if (request := self._engine.ask()) is not None:
            self._waiting.setdefault(self._ledger.sheet(request.x), []).append(request)
        return request is not None
