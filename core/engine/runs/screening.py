"""Searches on a few cases or a cheap level, and checks in full only the designs that may be the answer."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.engine.ask_tell import Engine
from dfopt.core.engine.runs.checks import Check, binding_cases, rejecting_order, score_of
from dfopt.core.engine.runs.every_case import COMPLETION, EveryCase, Run
from dfopt.core.engine.runs.forecast import Forecast
from dfopt.core.engine.runs.pacing import Pacing
from dfopt.core.engine.runs.working_set import WorkingSet
from dfopt.core.evidence import FAILED, Best, Goal, Observation, Score
from dfopt.core.evidence.ledger import Sheet
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.runs import Slot
from dfopt.core.settings import Settings

#: Forecasts keep inside each constraint by this share of how far the last one missed.
MARGIN = 0.3
#: A lesser gain than this share of that so far is not worth a check of its own.
LEAST_GAIN = 1e-4
#: The best forecasts that are looked through for a design to check.
CONTENDERS = 500


class Screening(EveryCase):
    """The methods are told forecasts. After each check they begin again, on forecasts that have learnt from it.

    `costs` has what a run costs at each level, and may change.
    """

    def __init__(self, problem: Problem, settings: Settings, width: int, costs: Sequence[float]) -> None:
        super().__init__(problem, settings, width)
        self._costs, self._space = costs, self.context.space
        self._goal = Goal[Observation](problem, admits=lambda x: True)
        self._rng = np.random.default_rng([settings.seed, 1])
        self._set, self._pacing = WorkingSet(self._runs, self._rng), Pacing(self._runs)
        #: None while the methods wait to begin again.
        self._forecast: Forecast | None = None
        self._check: Check | None = None
        #: Each design that has had a true run beyond the working ones; and those whose check is over.
        self._anchors: dict[Sheet, None] = {}
        self._checked: set[Sheet] = set()
        self._misses: Vector | None = None
        self._has_begun = self._is_last_chance = False

    @property
    def best(self) -> Best[Observation] | None:
        return self._goal.best

    @property
    def stop_reason(self) -> str | None:
        return None if self._check or self._forecast is None else self._engine.stop_reason

    def wind_up(self, left: float, budget: int) -> None:
        """The last design that can still be checked in full must not wait."""
        self._is_last_chance = 0 <= left - len(self._runs.truth) < self._cost(self._working)

    @property
    def _working(self) -> list[Slot]:
        return self._set.slots

    @property
    def _incumbent(self) -> Sheet | None:
        return None if self._goal.best is None else self._ledger.sheet(self._goal.best.x)

    @property
    def _to_beat(self) -> Score:
        return FAILED if self._goal.best is None else self._goal.best.score

    @property
    def _least_gain(self) -> float:
        first = next((each.score.f for each in self._goal.milestones if each.feasible), math.inf)
        return 0.0 if self._to_beat.violation else LEAST_GAIN * min(first - self._to_beat.f, abs(self._to_beat.f))

    def _cost(self, slots: Sequence[Slot]) -> float:
        return sum(self._costs[slot.level] for slot in slots)

    def _hear(self, sheet: Sheet, slot: Slot, verdict: Outcome | None) -> None:
        self._pacing.spent += self._costs[slot.level]
        if verdict is not None:
            self._goal.add(Observation(sheet.x, verdict))
        if slot.level == self._runs.levels - 1 and (verdict or slot not in self._working):
            self._anchors[sheet] = None
        if sheet in self._waiting or slot in self._working:
            self._pass_on(sheet)

    def _pass_on(self, sheet: Sheet) -> None:
        margins = None if self._misses is None else MARGIN * self._misses
        if self._forecast and (outcome := self._forecast.outcome(sheet, self._outputs, margins)):
            self._deliver(sheet, outcome)

    def _next_run(self) -> Run | None:
        if not self._has_begun:
            self._take_up()
        if self._check and self._check.is_over(self._outputs):
            self._conclude(self._check)
        # The forecasts are anchored at the best design, so that needs the working runs first.
        while self._forecast is None and (best := self._incumbent) and not best.has(self._working):
            if slots := best.lacking(self._working):
                return best, slots[0], COMPLETION
            if best.pending.total():
                return self._awaited_run()
            self._set.widen()  # the cheap level has failed where the truth works
        if self._forecast is None:
            self._begin_again()
        if self._check is None and not self._set.is_whole and (sheet := self._due_design()):
            self._start_check(sheet)
        if self._check and (slot := self._check.next_slot(self._outputs, self._width)):
            return self._check.sheet, slot, COMPLETION
        return self._awaited_run()

    def _take_proposal(self) -> bool:
        if super()._take_proposal():
            self._pass_on(next(reversed(self._waiting)))
            return True
        if self.stop_reason is None:
            return False
        sheet, gain = self._believed_best()
        if sheet is not None and (gain > self._least_gain or not self._set.is_cheap):
            self._start_check(sheet)
            return True
        # It has converged only once the search has had the very runs that decide its answer.
        before, best = self._working, self._incumbent
        if self._runs.over == "mean" or self._set.is_cheap:
            self._set.widen()
        elif best is not None and self._outputs is not None:
            for case in binding_cases(self._outputs, best.table(self._runs.truth)):
                self._set.widen(case)
        self._forecast = self._forecast if self._working == before else None
        return self._forecast is None

    def _take_up(self) -> None:
        """With no complete design, complete the best of those that lack the least, or else the start."""
        self._has_begun, runs, outputs = True, self._runs, self._outputs
        incomplete = [sheet for sheet in self._ledger.sheets.values() if sheet.draws and not sheet.verdicts]
        self._set.take_up(incomplete)
        self._pacing.wait_again(0, was_in_vain=False)
        if outputs is not None and (best := self._incumbent) is not None:
            self._set.choose(binding_cases(outputs, best.table(runs.truth))[0])
            return
        first = self._ledger.sheet(self.problem.starts[0])
        done = {sheet: slots for sheet in incomplete if (slots := [slot for slot in runs.truth if slot in sheet])}
        if outputs is not None and done:
            first = min(
                done, key=lambda sheet: (-len(done[sheet]), score_of(outputs, runs.over, sheet.table(done[sheet])))
            )
        if not first.verdicts and self.problem.ruled_out(first.x) is None:
            self._check = Check(runs, first, None, None, np.arange(len(runs.cases)))

    def _begin_again(self) -> None:
        best, old = self._incumbent, self.context
        anchors = [*filter(None, [best]), *(sheet for sheet in reversed(self._anchors) if sheet is not best)]
        self._forecast = Forecast(self._runs, self._space, self._working, anchors)
        settings = self._settings.model_copy(update={"seed": int(self._rng.integers(2**31))})
        is_sampled = self._runs.over == "mean" and len(self._working) < len(self._runs.cases)
        self._engine = Engine(self.problem, settings, -(-self._width // len(self._working)), is_sampled=is_sampled)
        self.context.iterations, self.context.history.stand_ins = old.iterations, old.history.stand_ins
        waiting, self._waiting = self._waiting, {}
        for sheet in self._ledger.sheets.values():
            self._pass_on(sheet)
        for sheet, requests in waiting.items():
            if sheet.x.tobytes() not in self.context.history:
                self._waiting[sheet] = [self._engine.expect(sheet.x, requests[0].origin)]

    def _contenders(self) -> list[tuple[Sheet, Score]]:
        """The designs that have had no check, each with its forecast, the best first."""
        history = self.context.history
        rows = history.working_set()
        rows = rows[np.lexsort((history.f[rows], history.h[rows], history.h_extreme[rows]))][:CONTENDERS]
        pairs = ((self._ledger.sheets.get(history.key_of(row)), history[row].rank) for row in rows.tolist())
        return [(s, rank) for s, rank in pairs if s and s.has(self._working) and not (s.verdicts or s in self._checked)]

    def _believed_best(self) -> tuple[Sheet | None, float]:
        """If it is foretold to beat the best that is known in full; and by how much."""
        for sheet, rank in self._contenders()[:1]:
            if rank < self._to_beat:
                return sheet, math.inf if self._to_beat.violation else self._to_beat.f - rank.f
        return None, 0.0

    def _due_design(self) -> Sheet | None:
        history, to_beat, pacing = self.context.history, self._to_beat, self._pacing
        if history.best is None or self._forecast is None or self._outputs is None:
            return None
        is_due = self._is_last_chance or pacing.is_due(history, to_beat, self._least_gain)
        if history.best.rank < to_beat and is_due and (sheet := self._believed_best()[0]):
            return sheet
        if not pacing.is_doubt_due(self._cost(self._working) * (2 * self._space.dimension + 2)):
            return None
        if self._believed_best()[1] > self._least_gain:
            return None
        values = {sheet: rank.f for sheet, rank in self._contenders() if rank[:2] <= to_beat[:2]}
        sheet, gain = self._forecast.most_doubtful(values, self._outputs.objective, to_beat.f)
        if gain > self._least_gain or (sheet and self._set.is_cheap):
            return sheet
        pacing.wait_again(0, was_in_vain=True)
        if self._misses is not None and history.best.rank > to_beat:  # the margins hold the search back
            self._misses /= 10
            self._begin_again()
        return None

    def _start_check(self, sheet: Sheet) -> None:
        assert self._outputs is not None and self._forecast is not None
        expected, order = self._forecast.table(sheet), self._rng.permutation(len(self._runs.cases))
        if self._runs.over == "worst":
            misses = np.ptp(expected, axis=0) if self._misses is None else self._misses
            order = rejecting_order(self._outputs, expected, self._to_beat, misses)
        self._check = Check(self._runs, sheet, self._incumbent, expected, order)

    def _conclude(self, check: Check) -> None:
        sheet, milestones = check.sheet, self._goal.milestones
        self._check = self._forecast = None
        self._checked.add(sheet)
        if (misses := check.misses()) is not None:
            self._misses = misses
        has_won = sheet is self._incumbent
        was_feasible = len(milestones) > 1 and milestones[-2].feasible
        is_in_vain = not has_won or (was_feasible and milestones[-2].score.f - self._to_beat.f <= self._least_gain)
        self._pacing.wait_again(self._cost(check.fresh), is_in_vain)
        if self._outputs is None:
            return
        if has_won:
            self._set.choose(binding_cases(self._outputs, sheet.table(self._runs.truth))[0])
        if not is_in_vain:
            self._set.absolve()
        elif self._incumbent is not None or len(self._checked) > 1:
            self._set.blame(*check.fault(self._outputs, self._anchors))
