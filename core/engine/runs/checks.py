"""The full check of one design: the likeliest case to reject it first, until it has lost or is complete."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.evidence import Score
from dfopt.core.evidence.ledger import Sheet, combined, worst_cases
from dfopt.core.problem import Outputs
from dfopt.core.problem.outputs import violation
from dfopt.core.problem.runs import Over, Runs, Slot

#: A mean has lost once it lies so many standard errors above the best's, over at least so many fresh cases.
LOSING_ERRORS, LEAST_CASES = 0.7, 3
#: A miss is measured against the spread of so many of the latest true values.
SPREAD_OF = 4


def score_of(outputs: Outputs, over: Over, table: Matrix) -> Score:
    """Of a design whose cases are these rows."""
    f, c = outputs.standard_form(combined(outputs, over, table).values)
    return Score(violation(c[outputs.extreme]), violation(c[~outputs.extreme]), f)


class Check:
    """`rival` is the best design so far, and `expected` has a row for each case as it was foretold, if it was."""

    def __init__(self, runs: Runs, sheet: Sheet, rival: Sheet | None, expected: Matrix | None, order: Indices) -> None:
        self._runs, self.sheet, self._rival, self._expected = runs, sheet, rival, expected
        self._order = [runs.truth[case] for case in order.tolist()]
        #: The runs that chose it, and so flatter it.
        self._known = set(sheet.draws)

    @property
    def fresh(self) -> list[Slot]:
        """The runs that it has had so far."""
        return [slot for slot in self._order if slot in self.sheet and slot not in self._known]

    def next_slot(self, outputs: Outputs | None, room: int) -> Slot | None:
        """None once it is decided, or while `room` of its runs are pending."""
        if self._is_decided(outputs) or self.sheet.pending.total() >= room:
            return None
        return next(iter(self.sheet.lacking(self._order)), None)

    def is_over(self, outputs: Outputs | None) -> bool:
        return not self.sheet.pending.total() and self._is_decided(outputs)

    def misses(self) -> Vector | None:
        """By how much the forecast missed each output, at most. None if there was none, or a run failed."""
        if self._expected is None or not (fresh := self.fresh) or not self.sheet.has(fresh):
            return None
        errors = np.abs(self.sheet.table(fresh) - self._expected[[slot.case for slot in fresh]])
        return np.asarray(np.nan_to_num(errors, posinf=0).max(axis=0))

    def fault(self, outputs: Outputs, anchors: Iterable[Sheet]) -> tuple[int | None, float]:
        """The case that rejected it, or None for their mean; and the miss there, as a share of the output's changes."""
        fresh = self.fresh
        if failed := [slot for slot in fresh if self.sheet[slot].failure]:
            return failed[0].case, math.inf
        if self._rival is None or self._expected is None or not fresh:
            return None, 0.0
        truth = self.sheet.table(fresh)
        rows = worst_cases(outputs, truth).tolist()
        excesses = {at: o.excess(float(truth[rows[at], at])) for at, o in enumerate(outputs.items) if o.is_constraint}
        at = max((at for at in excesses if excesses[at] > 0), key=excesses.__getitem__, default=outputs.objective)
        is_of_mean = self._runs.over == "mean" and at == outputs.objective
        slots = fresh if is_of_mean else [fresh[rows[at]]]
        foretold = float(self._expected[[slot.case for slot in slots], at].mean())
        others = [sheet for sheet in anchors if sheet.has(slots)][-SPREAD_OF:]
        found, *seen = (float(sheet.table(slots)[:, at].mean()) for sheet in (self.sheet, self._rival, *others))
        change = max(abs(foretold - seen[0]), float(np.ptp([found, *seen])))
        return None if is_of_mean else slots[0].case, abs(found - foretold) / (change + 1e-300)

    def _is_decided(self, outputs: Outputs | None) -> bool:
        return bool(self.sheet.verdicts) or (outputs is not None and self._has_lost(outputs))

    def _has_lost(self, outputs: Outputs) -> bool:
        runs, fresh = self._runs, self.fresh
        if self._rival is None or not fresh:
            return False
        done = [slot for slot in runs.truth if slot in self.sheet]
        to_beat = score_of(outputs, runs.over, self._rival.table(runs.truth))
        so_far = score_of(outputs, "worst", self.sheet.table(done))
        if runs.over == "worst":
            return so_far >= to_beat
        if so_far[:2] != to_beat[:2] or len(fresh) < LEAST_CASES:
            return so_far[:2] > to_beat[:2]
        losses = (outputs.standard_rows(self.sheet.table(done)) - outputs.standard_rows(self._rival.table(done)))[:, 0]
        sample, left = losses[[slot not in self._known for slot in done]], len(runs.truth) - len(done)
        error = sample.std(ddof=1) * math.sqrt(left * (1 + left / len(sample)))
        return bool(losses.sum() + left * sample.mean() >= LOSING_ERRORS * error)


def rejecting_order(outputs: Outputs, expected: Matrix, to_beat: Score, misses: Vector) -> Indices:
    """The cases by how near each is to rejecting a design, in units of how far forecasts have lately missed."""
    rows = outputs.standard_rows(expected)
    rows[:, 0] -= rows[:, 0].max() if to_beat.violation else to_beat.f
    scales = np.abs(outputs.standard_rows(expected[:1] + misses) - outputs.standard_rows(expected[:1]))
    nearness = rows / (scales + 1e-3 * np.ptp(rows, axis=0) + 1e-300)
    return np.argsort(-nearness.max(axis=1), kind="stable")


def binding_cases(outputs: Outputs, table: Matrix) -> list[int]:
    """Those that decide the objective or a constraint; that of the most broken constraint first, if one is."""
    rows = worst_cases(outputs, table).tolist()
    excesses = {at: o.excess(float(table[rows[at], at])) for at, o in enumerate(outputs.items) if o.is_constraint}
    excesses[outputs.objective] = 0.0
    order = sorted((at for at in excesses if np.ptp(table[:, at])), key=lambda at: -excesses[at])
    return list(dict.fromkeys(rows[at] for at in order or excesses))
