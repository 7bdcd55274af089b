"""The runs that every proposal is given. They grow where forecasts keep failing (Blankenship and Falk, 1976)."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dfopt.core.evidence.ledger import Sheet
from dfopt.core.problem.runs import Runs, Slot

#: The share of the cases that a search for the best mean begins with. One for the worst begins with a single case.
FIRST_SHARE = 0.05
#: The blame for a check in vain, and the most that is added where the forecast missed by this share of the change.
BLAME, BLAME_FOR_MISS, BAD_MISS = 0.2, 0.8, 0.5
#: The blame at which a case joins, at which the next level is taken, and at which as many cases again join.
CASE_BLAME, LEVEL_BLAME, MEAN_BLAME = 1.0, 1.8, 3.0
#: The incomplete designs from which a resumed run tells what its working runs were.
TELLING_DESIGNS = 20


class WorkingSet:
    def __init__(self, runs: Runs, rng: np.random.Generator) -> None:
        self._runs, self._rng = runs, rng
        count = math.ceil(FIRST_SHARE * len(runs.cases)) if runs.over == "mean" else 1
        self.slots = [Slot(case, 0) for case in rng.permutation(len(runs.cases))[:count].tolist()]
        self._is_chosen = runs.over == "mean"
        #: By case, or by None for the set as a whole.
        self._blame: dict[int | None, float] = defaultdict(float)

    @property
    def is_cheap(self) -> bool:
        return self.slots[0].level < self._runs.levels - 1

    @property
    def is_whole(self) -> bool:
        return not self.is_cheap and len(self.slots) == len(self._runs.cases)

    def take_up(self, incomplete: Sequence[Sheet]) -> None:
        """Go on with the runs that most of the latest designs had."""
        latest = incomplete[-TELLING_DESIGNS:]
        counts = {slot: sum(slot in sheet for sheet in latest) for each in latest for slot in each.draws}
        if usual := [slot for slot, count in counts.items() if 2 * count > max(*counts.values(), 4)]:
            self.slots = [slot for slot in usual if slot.level == max(each.level for each in usual)]
            self._is_chosen = True

    def choose(self, case: int) -> None:
        """The first complete design shows which case is worth searching on."""
        if not self._is_chosen:
            self.slots, self._is_chosen = [Slot(case, self.slots[0].level)], True

    def absolve(self) -> None:
        self._blame.clear()

    def blame(self, case: int | None, miss: float) -> None:
        """For a check in vain, in which the forecast missed by this share of the change that it had to foretell."""
        case = None if any(slot.case == case for slot in self.slots) else case
        self._blame[case] += BLAME + BLAME_FOR_MISS * min(miss / BAD_MISS, 1)
        most = CASE_BLAME if case is not None else LEVEL_BLAME if self.is_cheap else MEAN_BLAME
        if round(self._blame[case], 9) >= most:
            self.widen(case)

    def widen(self, case: int | None = None) -> None:
        """Add this case. With none, take the next level, or else as many cases again."""
        cases, level = [slot.case for slot in self.slots], self.slots[0].level
        if case is None and self.is_cheap:
            level += 1
        else:
            others = [each for each in self._rng.permutation(len(self._runs.cases)).tolist() if each not in cases]
            cases += others[: len(cases)] if case is None else [case] * (case in others)
        self.slots = [Slot(each, level) for each in cases]
        self.absolve()
