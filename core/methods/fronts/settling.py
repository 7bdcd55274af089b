"""When a run with no budget ends. A front can always take more points, so it ends when they add little."""

from __future__ import annotations

from dfopt.core.evidence.history import History

#: With no budget, a run ends once its later half has added this share; but not before this many times n + 1 points.
SETTLED_GROWTH, SETTLING_PATIENCE = 0.01, 50


class Settling:
    def __init__(self, history: History) -> None:
        self._history = history
        self._next_check = SETTLING_PATIENCE * (history.z.shape[1] + 1)
        self._is_settled = False

    def __bool__(self) -> bool:
        """Whether the later half of the run has added little: to the hypervolume, or else to feasibility."""
        history, rows = self._history, len(self._history)
        if rows >= self._next_check:
            self._next_check = rows + rows // 20
            if history.front:
                self._is_settled = history.front.shares_at([rows // 2])[0] > 1 - SETTLED_GROWTH
            else:
                violations = history.h + history.h_extreme
                self._is_settled = bool(violations.min() >= (1 - SETTLED_GROWTH) * violations[: rows // 2].min())
        return self._is_settled
