"""When a full check is worth its cost. Costs are in true runs."""

from __future__ import annotations

from dfopt.core.evidence import Score
from dfopt.core.evidence.history import History
from dfopt.core.problem.runs import Runs

#: No check begins until the search has cost this many times the last one.
PACE = 0.5
#: A promising design is then checked once the latest n + 1 have added less than this share to the promised gain.
SLOWED = 0.3
#: It is checked anyway once the search has cost so many full checks, and this share of all so far.
OVERDUE_CHECKS, OVERDUE_SHARE = 1.0, 0.3
#: With none in sight, a design is checked for what it may teach, after a wait that grows with each check in vain.
DOUBT_WAIT, BACKING_OFF = 1.0, 1.15


class Pacing:
    def __init__(self, runs: Runs) -> None:
        #: A race for the best mean does not wait, since a design that wins on a few cases may well lose on all.
        self._full, self._is_race = len(runs.cases), runs.over == "mean" and runs.has_cases
        self.spent = 0.0
        #: What had been spent when the wait began, and what the last check cost.
        self._began = self._last_cost = 0.0
        self._checks_in_vain = 0

    def wait_again(self, cost: float, was_in_vain: bool) -> None:
        self._began, self._last_cost = self.spent, cost
        self._checks_in_vain = self._checks_in_vain + 1 if was_in_vain else 0

    def is_due(self, history: History, to_beat: Score, least_gain: float) -> bool:
        """For a design that is foretold to beat the best."""
        best, waited = history.best, self.spent - self._began
        if best is None or waited < max(PACE * self._last_cost, 1e-9):
            return False
        if waited >= max(OVERDUE_CHECKS * self._full, OVERDUE_SHARE * self.spent):
            return True
        if to_beat.violation:
            return best.feasible
        earlier = [history[row] for row in history.improvements if row < len(history) - len(best.z) - 1][-1:]
        promise = to_beat.f - best.f
        if self._is_race:
            return promise > least_gain
        return promise > least_gain and any(r.feasible and r.f - best.f <= SLOWED * promise for r in earlier)

    def is_doubt_due(self, stencil_cost: float) -> bool:
        """`stencil_cost` is that of as many designs as the search needs to find its way."""
        return (
            self.spent - self._began >= DOUBT_WAIT * max(self._full, stencil_cost) * BACKING_OFF**self._checks_in_vain
        )
