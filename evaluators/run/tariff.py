"""What a run at each fidelity takes from the budget."""

from __future__ import annotations

from dfopt.core.problem.runs import Constants, Runs
from dfopt.evaluators.store.entries import Evaluation

#: The share of a true run at which a level is planned until both have been timed, and the least that it is charged.
UNTIMED, LEAST = 0.1, 1e-3


class Tariff:
    """As a share of a true run: what the user has stated, or else the ratio of the mean times."""

    def __init__(self, runs: Runs | None) -> None:
        self._runs, levels = runs, runs.levels if runs else 1
        self._stated = stated = runs.fidelity.cost if runs and runs.fidelity else None
        #: By level. The list is changed in place.
        self.costs = [cost / stated[-1] for cost in stated] if stated else [*[UNTIMED] * (levels - 1), 1.0]
        self._seconds, self._counts = [0.0] * levels, [0] * levels

    def cost(self, constants: Constants) -> float:
        return self.costs[self._level(constants)]

    def learn(self, evaluation: Evaluation) -> None:
        if self._stated or len(self.costs) == 1 or evaluation.outcome.failure or not evaluation.seconds:
            return
        self._seconds[level := self._level(evaluation.constants)] += evaluation.seconds
        self._counts[level] += 1
        for level, count in enumerate(self._counts if self._counts[-1] else ()):
            if count:
                ratio = (self._seconds[level] / count) / (self._seconds[-1] / self._counts[-1])
                self.costs[level] = min(max(float(f"{ratio:.3g}"), LEAST), 1.0)

    def _level(self, constants: Constants) -> int:
        slot = self._runs and self._runs.slot(constants)
        return slot.level if slot else -1
