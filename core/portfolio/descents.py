"""Descents in the portfolio: from the start, from each best point that others find, and from other basins."""

from __future__ import annotations

from collections import deque

import numpy as np

from dfopt.core.methods.descent import Descent
from dfopt.core.methods.protocol import Context, Record
from dfopt.core.methods.restarts import other_basin
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import POLISHING_GAIN, Judge

#: The gain for each window above which the first descent opens the run: with no bounds, and in a box.
OPENING_PACES = (1e-4, 0.03)
#: After a warm start, the share of a window for which it opens the run whatever it gains.
WARM_OPENING = 0.2
#: The same below which a descent ends: if it is smooth, and if it is rough.
MIN_PACE, MIN_ROUGH_PACE = 1e-9, 1e-5
#: A descent that lags behind the best point must gain this share of the lag in a window, and promise this one.
CATCHING_UP, LEAST_PROMISE = 0.1, 1e-4
#: The weight of descents; the factor on it where their models have proved poor, and where there are choices.
WEIGHT, ROUGH_FACTOR, CHOICES_FACTOR = 0.6, 0.4, 3.0
#: The weight of quasi-Newton steps in a box, and what is added with no bounds.
SLOPES_WEIGHT, UNBOXED_SLOPES_WEIGHT = 3.0, 30.0
#: They gain by fits and starts, so their pace is taken over so many windows.
SLOPES_WINDOWS = 3
#: A rough region that is this small is at a kink.
KINK_RADIUS = 0.25
#: The first radius in another basin.
RESTART_RADIUS = 0.8


class DescentArm(Arm[Descent]):
    opening_weight = 1.0

    def __init__(self, context: Context, judge: Judge) -> None:
        super().__init__(context)
        self._judge = judge
        self._is_rough = False
        self._least_opening = self.window
        #: The last best point that a descent started from or ended at; and the same if it ended there smoothly.
        self._polished: Record | None = None
        self._solved: Record | None = None
        self._centers: deque[Record] = deque(maxlen=self.window * SLOPES_WINDOWS)
        #: Every center that a descent has had.
        self._visited: set[int] = set()

    @property
    def weight(self) -> float:
        episode = self.episode
        # Each choice needs a descent of its own.
        share = WEIGHT * (CHOICES_FACTOR if self.context.space.categorical.any() else 1.0)
        if episode and episode.is_on_slopes:
            return SLOPES_WEIGHT + UNBOXED_SLOPES_WEIGHT * (1 - self.context.space.boxed_share)
        return share * ROUGH_FACTOR if self._is_rough or self._is_blind else share

    @property
    def is_opening(self) -> bool:
        """Whether the first descent is still under way and gaining."""
        episode = self.episode
        if self.settled_on is not None or self._is_blind:
            return False
        if episode and episode.region and (episode.region.is_held or self._meets_kink(episode)):
            return False
        unboxed, boxed = OPENING_PACES
        least = unboxed * (boxed / unboxed) ** self.context.space.boxed_share
        evaluations = min(len(self._centers), self.window)
        return evaluations < self._least_opening or self._pace(evaluations) > least

    @property
    def has_solved(self) -> bool:
        """Whether nothing better lies near the best point."""
        return not self._judge.has_moved_since(self._solved, POLISHING_GAIN)

    def begin(self) -> Descent | None:
        context, best = self.context, self.context.best
        self._centers.clear()
        if not self.episodes:
            self._polished = best
            if len(context.history) > 2 * self.window:  # it takes up an earlier run, which has had its opening
                self._least_opening = int(self.window * WARM_OPENING)
            return Descent(context, best, rehearses=True)
        if self._judge.has_moved_since(self._polished, POLISHING_GAIN):
            self._polished = best
            least, greatest = 1e3 * float(context.resolution.max()), max(1.0, 0.1 * float(np.abs(best.z).max()))
            return Descent(context, best, min(max(self._judge.last_move, least), greatest))
        start = other_basin(context, self._visited) if context.may_restart else None
        if start is None:
            return None
        self._visited.add(start.row)
        return Descent(context, start, RESTART_RADIUS)

    def ends(self, episode: Descent) -> bool:
        best, is_over = self.context.best, episode.finished or self._is_spent(episode)
        is_at_kink = self._meets_kink(episode) or (is_over and episode.is_rough)
        if is_at_kink and episode.center.row == best.row and episode.turn_to_slopes():
            self._centers.clear()
            return False
        if is_over and (best is self.best or best is self._polished):
            self._polished = best
            self._is_rough = episode.is_rough or episode.region is None or episode.region.is_fenced
            self._solved = best if best.feasible and not self._is_rough else None
        return is_over

    def observe(self, record: Record) -> None:
        super().observe(record)
        if self.episode is not None and self.latest and self.latest[-1] is record:
            self._centers.append(self.episode.center)
            self._visited.add(self.episode.center.row)

    @property
    def _is_blind(self) -> bool:
        return self.episode is not None and self.episode.region is not None and self.episode.region.is_blind

    def _meets_kink(self, episode: Descent) -> bool:
        is_small = episode.region is not None and episode.region.radius < KINK_RADIUS
        return episode.is_rough and is_small and len(self._centers) >= self.window

    def _is_spent(self, episode: Descent) -> bool:
        """Whether, at its present pace, it would neither catch up with the best point nor add to it."""
        center, best, scale = episode.center, self.context.best, self._judge.scale
        lag = (center.f - best.f) / scale if best.feasible else 0.0
        region = None if episode.is_on_slopes else episode.region
        if region is not None and center.feasible and region.promise / scale < max(LEAST_PROMISE * lag, 1e-13):
            return True
        evaluations = self.window * (1 if region or lag > 1e-3 else SLOPES_WINDOWS)
        if len(self._centers) < evaluations:
            return False
        return self._pace(evaluations) < max(
            CATCHING_UP * min(lag, 1e3), MIN_ROUGH_PACE if episode.is_rough else MIN_PACE
        )

    def _pace(self, evaluations: int) -> float:
        """How much the center has changed over this many. Between infeasible centers the objective may rise."""
        old, new = self._centers[-evaluations], self._centers[-1]
        change = abs(old.f - new.f) / self._judge.scale
        return change if new.feasible or old.feasible else max(change, self._judge.gain(old, new))
