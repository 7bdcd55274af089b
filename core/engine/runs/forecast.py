"""Foretells a design's true runs from the few, or the cheap ones, that it has had."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from dfopt.core.arrays import HUGE, Matrix, Vector
from dfopt.core.evidence.history import SENTINEL_RATIO
from dfopt.core.evidence.ledger import Sheet, combined
from dfopt.core.models.improvement import log_improvement
from dfopt.core.models.metric import coordinates
from dfopt.core.models.process import Kernel, Process
from dfopt.core.problem import Outputs
from dfopt.core.problem.outcome import Outcome
from dfopt.core.problem.runs import Runs, Slot
from dfopt.core.space import Space

#: The most designs that a difference is learnt from.
MAX_ANCHORS = 80
#: The kernel's unit, in first steps along each variable.
UNIT = 3.0
KERNEL = Kernel(slope=1.0, curvature=0.1, rough=0.1, length=1.0, level=100.0, is_smooth=True)
#: The variances of noise in a difference to choose among.
NUGGETS = (1e-10, 1e-6, 1e-3)
#: How far the factor on the working value may well be from 1, and its limits.
FACTOR_SPREAD, FACTORS = 0.5, (0.2, 5.0)


class Difference:
    """truth = factor × working value + a Gaussian process, as in Kennedy and O'Hagan (2000). The first row is exact."""

    def __init__(self, places: Matrix, bases: Matrix, truths: Matrix) -> None:
        self._base, self._truth = bases[0], truths[0]
        rises, rests = bases - bases[0], (truths - truths[0]) - (bases - bases[0])
        processes = [Process(KERNEL, places, np.hstack([rises, rests]), nugget) for nugget in NUGGETS]
        count, is_felt = rises.shape[1], rests.any(axis=0)
        misfits = [
            each.volume + len(places) * np.log(each.amplitudes[count:][is_felt]).sum() / max(is_felt.sum(), 1)
            for each in processes
        ]
        self._process = process = processes[int(np.argmin(np.nan_to_num(misfits, nan=np.inf)))]
        of_rises, of_rests = np.hsplit(process.weights, 2)
        doubt = (rests * of_rests).sum(axis=0) / max(len(places) - 1, 1) / FACTOR_SPREAD**2
        excess = (rests * of_rises).sum(axis=0) / ((rises * of_rises).sum(axis=0) + doubt + 1e-300)
        self._factors = np.nan_to_num(1 + excess, nan=1.0).clip(*FACTORS)
        self._weights = of_rests - (self._factors - 1) * of_rises
        energies = ((rests - (self._factors - 1) * rises) * self._weights).sum(axis=0)
        self._amplitudes = np.sqrt(np.abs(energies) / max(len(places) - 1, 1))

    def mean(self, place: Vector, base: Vector) -> Vector:
        rest = self._process.cross(place[None])[0] @ self._weights
        return np.asarray(self._truth + self._factors * (base - self._base) + rest)

    def deviations(self, places: Matrix) -> Matrix:
        return np.outer(np.sqrt(self._process.forecast(places)[1]), self._amplitudes)


class Forecast:
    """It does not change once it is made, so that all it says fits together. `anchors` have the best first."""

    def __init__(self, runs: Runs, space: Space, working: Sequence[Slot], anchors: Sequence[Sheet]) -> None:
        self._runs, self._space, self.working = runs, space, list(working)
        anchors = [sheet for sheet in anchors if sheet.has(working)]
        self._center = space.encode(anchors[0].x) if anchors else np.zeros(space.dimension)
        offsets = [np.abs(space.fold(space.encode(sheet.x) - self._center)).max(initial=0) for sheet in anchors]
        self._unit = max(UNIT, float(np.median(offsets or [0])) / 3) * np.full(space.dimension, space.dimension**0.5)
        alike: dict[tuple[Sheet, ...], list[int]] = defaultdict(list)
        self._foretold = [slot.case for slot in runs.truth if slot not in working]
        for slot in (runs.truth[case] for case in self._foretold):
            known = [sheet for sheet in anchors if sheet.has([slot])]
            known = [sheet for sheet in known if not _is_penalty(sheet.table([slot, *working]), known[0][slot].values)]
            alike[tuple(known[:MAX_ANCHORS])].append(slot.case)
        #: Cases that were run in the same designs share one process.
        self._groups = [(cases, self._learnt(cases, known)) for known, cases in alike.items() if known]

    def outcome(self, sheet: Sheet, outputs: Outputs | None, margins: Vector | None) -> Outcome | None:
        """What the methods are told of a design, once it has had the working runs or has failed.

        In the other runs, each constraint is taken to be nearer to its limit by its margin.
        """
        runs, working = self._runs, self.working
        for slot in sheet.draws:
            if sheet[slot].failure and (slot in working or slot.level == runs.levels - 1):
                return sheet[slot]
        if outputs is None or not sheet.has(working):
            return None
        table = self.table(sheet)
        for at, output in enumerate(outputs.items):
            if margins is not None and output.kind in ("pb", "eb"):
                column, margin = table[self._foretold, at], min(margins[at], (output.upper - output.lower) / 10)
                table[self._foretold, at] += margin * np.sign((column - output.lower) - (output.upper - column))
        return combined(outputs, runs.over, table, [(slot.case, sheet[slot]) for slot in working])

    def table(self, sheet: Sheet) -> Matrix:
        """A row for each case. Those that have been run are as they came out."""
        bases, place = self._bases(sheet), self._places([sheet])[0]
        table = bases.copy()
        for cases, difference in self._groups:
            table[cases] = difference.mean(place, bases[cases].ravel()).reshape(len(cases), -1)
        # A number that was typed for a failure must still be known for one.
        table = np.where((np.abs(bases) >= 100 * SENTINEL_RATIO) & (bases == np.round(bases, -9)), bases, table)
        for slot in sheet.draws:
            if slot.level == self._runs.levels - 1 and sheet.has([slot]):
                table[slot.case] = sheet[slot].values
        return table

    def most_doubtful(self, values: Mapping[Sheet, float], output: int, to_beat: float) -> tuple[Sheet | None, float]:
        """Of designs with these foretold objectives, that of greatest expected improvement by the forecast's doubt."""
        if not (sheets := list(values)):
            return None, 0.0
        deviations, places = np.full(len(sheets), 1e-300), self._places(sheets)
        for cases, difference in self._groups:
            each = difference.deviations(places).reshape(len(sheets), len(cases), -1)[:, :, output]
            deviations += np.nan_to_num(each).sum(axis=1) / len(self._runs.cases)
        gaps = ((to_beat - np.array(list(values.values()))) / deviations).clip(-1e100, 1e100)
        gains = np.nan_to_num(np.log(deviations) + log_improvement(gaps), nan=-np.inf)
        return sheets[int(gains.argmax())], float(np.exp(gains.max()))

    def _learnt(self, cases: list[int], anchors: Sequence[Sheet]) -> Difference:
        slots = [self._runs.truth[case] for case in cases]
        bases = np.array([self._bases(sheet)[cases].ravel() for sheet in anchors])
        truths = np.array([sheet.table(slots).ravel() for sheet in anchors])
        return Difference(self._places(anchors), bases, truths.clip(-HUGE, HUGE))

    def _bases(self, sheet: Sheet) -> Matrix:
        """For each case, its own working run, or else the mean of those."""
        own = sheet.table(self.working).clip(-HUGE, HUGE)
        bases = np.tile(own.mean(axis=0), (len(self._runs.cases), 1))
        bases[[slot.case for slot in self.working]] = own
        return bases

    def _places(self, sheets: Sequence[Sheet]) -> Matrix:
        points = np.array([self._space.encode(sheet.x) for sheet in sheets])
        return coordinates(self._space, points, self._center, self._unit)


def _is_penalty(table: Matrix, usual: Sequence[float]) -> bool:
    return bool((np.abs(table) >= SENTINEL_RATIO * np.maximum(np.abs(usual), 100)).any())
