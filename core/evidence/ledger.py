"""The runs of each design that has cases or fidelities, and what they come to together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dfopt.core.arrays import Indices, Matrix, Vector
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.parts import Parts
from dfopt.core.problem.runs import Over, Slot


@dataclass(eq=False)
class Sheet:
    """One design's runs."""

    x: Vector
    #: Under `stochastic` a slot has a draw for each time that the design was asked for. Otherwise it has one.
    draws: dict[Slot, list[Outcome]] = field(default_factory=dict)
    pending: Counter[Slot] = field(default_factory=Counter)
    #: How often its true runs have come to an outcome.
    verdicts: int = 0

    def __contains__(self, slot: Slot) -> bool:
        return slot in self.draws

    def __getitem__(self, slot: Slot) -> Outcome:
        return self.draws[slot][0]

    def has(self, slots: Sequence[Slot]) -> bool:
        """Whether all of these have run, and worked."""
        return all(slot in self.draws and not self[slot].failure for slot in slots)

    def table(self, slots: Sequence[Slot]) -> Matrix:
        return np.array([self[slot].values for slot in slots])

    def means(self, slots: Sequence[Slot]) -> Matrix:
        return np.array([np.mean([d.values for d in self.draws[slot] if not d.failure], axis=0) for slot in slots])

    def lacking(self, slots: Sequence[Slot], draws: int = 1) -> list[Slot]:
        """Those that have not been handed out so often."""
        return [slot for slot in slots if len(self.draws.get(slot, ())) + self.pending[slot] < draws]


class Ledger:
    def __init__(self, problem: Problem, is_stochastic: bool) -> None:
        assert problem.runs is not None
        self._problem, self._runs, self._is_stochastic = problem, problem.runs, is_stochastic
        self.sheets: dict[bytes, Sheet] = {}

    def sheet(self, x: Vector) -> Sheet:
        if (key := x.tobytes()) not in self.sheets:
            self.sheets[key] = Sheet(x)
        return self.sheets[key]

    def add(self, x: Vector, slot: Slot, outcome: Outcome) -> Outcome | None:
        """The design's outcome, if this run settles it: it is the last of its cases, or it fails."""
        sheet, truth = self.sheet(x), self._runs.truth
        if slot in sheet and not self._is_stochastic:
            return None
        sheet.draws.setdefault(slot, []).append(outcome)
        if slot.level != truth[0].level or len(sheet.draws[slot]) <= sheet.verdicts:
            return None
        if outcome.failure and not self._is_stochastic:
            sheet.verdicts += 1
            return self._failure(slot, outcome)
        if len(sheet.draws) < len(truth) or any(len(sheet.draws.get(each, ())) <= sheet.verdicts for each in truth):
            return None
        outcomes = [sheet.draws[each][sheet.verdicts] for each in truth]
        sheet.verdicts += 1
        failures = (self._failure(each, draw) for each, draw in zip(truth, outcomes, strict=True) if draw.failure)
        if failure := next(failures, None):
            return failure
        outputs, table = self._problem.outputs_for(len(outcome.values)), np.array([each.values for each in outcomes])
        return combined(outputs, self._runs.over, table, list(enumerate(outcomes)))

    def _failure(self, slot: Slot, outcome: Outcome) -> Outcome:
        return replace(outcome, detail=f"in {self._runs.label(self._runs.constants(slot))}: {outcome.detail}")


def worst_cases(outputs: Outputs, table: Matrix) -> Indices:
    """For each output, the row in which it is worst. One that is only recorded follows the first objective."""
    rows = np.zeros(len(outputs.items), dtype=np.intp)
    for at, is_maximized in zip(outputs.objectives, outputs.senses, strict=True):
        rows[at] = (table[:, at] * (-1 if is_maximized else 1)).argmax()
    for at, output in enumerate(outputs.items):
        column = table[:, at].clip(-1e300, 1e300)
        if output.kind == "eq":
            rows[at] = np.abs(column - output.upper).argmax()
        elif output.is_constraint:
            rows[at] = np.maximum(column - output.upper, output.lower - column).argmax()
        elif output.kind == "extra":
            rows[at] = rows[outputs.objective]
    return rows


def combined(outputs: Outputs, over: Over, table: Matrix, modelled: Sequence[tuple[int, Outcome]] = ()) -> Outcome:
    """A design's outputs from a row for each case. The `modelled` rows, with the parts of their runs, are its parts."""
    values = table[worst_cases(outputs, table), np.arange(table.shape[1])]
    parts, signs = {}, dict.fromkeys(range(len(values) if modelled else 0), 0.0)
    for at, sign, _ in outputs.functions if modelled else ():
        signs[at] += sign  # which leaves 0 between two limits
    for at, output in enumerate(outputs.items):
        if over == "mean" and not output.is_constraint and len(table) > 1:
            values[at] = table[:, at].mean()
        elif modelled and output.kind != "extra" and (found := _parts(table[:, at], at, int(signs[at]), modelled)):
            parts[at] = found
    return Outcome(tuple(values.tolist()), parts=parts)


def _parts(column: Vector, at: int, sign: int, modelled: Sequence[tuple[int, Outcome]]) -> Parts | None:
    """Shifted so that their extreme is that of all the cases."""
    own = [(row, parts) for row, outcome in modelled if (parts := outcome.parts.get(at)) and parts.sign == sign]
    rows, labels = [row for row, _ in modelled], 0
    if not np.isfinite(column).all() or (len(column) == 1 and not own):
        return None
    if not sign:
        return Parts(0, 2, 0, np.array([column.min(), column.max()]))
    extreme = sign * (sign * column).max()
    if len(own) == len(rows) == 1:
        return replace(parts := own[0][1], values=parts.values - sign * (sign * parts.values).max() + extreme)
    values = column[rows]
    if len(own) == len(rows) and all(parts.positions is None for _, parts in own):
        values = np.concatenate([each.values - sign * (sign * each.values).max() + column[row] for row, each in own])
        labels = hash(tuple((each.count, each.labels) for _, each in own))
    values = values - sign * (sign * values).max() + extreme
    return Parts(sign, len(values), labels, values) if len(values) > 1 else None
