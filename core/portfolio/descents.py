"""The trust region in the portfolio: from the start, from each best point that others find, and from elsewhere."""

from __future__ import annotations

from collections import deque

import numpy as np

from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.methods.restarts import elsewhere
from dfopt.core.methods.trust_region.region import TrustRegion
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import POLISHING_GAIN, Judge

MAX_START_ATTEMPTS = 10
#: Gains for each window. The first descent runs alone while it gains more than the first; a descent ends below the
#: second, or below the third if it is rough.
OPENING_PACE, MIN_PACE, MIN_ROUGH_PACE = 1e-4, 1e-9, 1e-5
#: Models have proved poor once this share of steps make things worse, in a region that is this small or has ended.
MAX_ROUGHNESS, KINK_RADIUS = 0.5, 0.15
#: The weight of descents where their models have proved poor.
ROUGH_WEIGHT = 0.2


class Descent:
    """A trust region from a known record, or from a new point once that has been evaluated."""

    def __init__(self, context: Context, region: TrustRegion | None = None, is_far: bool = False) -> None:
        self._context = context
        self.region = region
        self._is_far = is_far
        self._start: bytes | None = None
        self._attempts = 0

    @property
    def finished(self) -> bool:
        if self.region is not None:
            return self.region.finished
        return self._start is None and self._attempts >= MAX_START_ATTEMPTS

    def propose(self) -> Proposal | None:
        if self.region is not None:
            return self.region.propose()
        while self._start is None and not self.finished:
            self._attempts += 1
            if proposal := self._context.fresh(elsewhere(self._context, self._is_far), "restart"):
                self._start = proposal.ticket
                return proposal
        return None

    def observe(self, record: Record) -> None:
        context = self._context
        if self.region is not None:
            self.region.observe(record)
        elif record.ticket == self._start:
            self._start = None
            if context.history.is_informative(np.array([record.row]))[0] and record.h_extreme <= context.best.h_extreme:
                self.region = TrustRegion(context, record, 1.0 if self._is_far else 0.5, record.row)


class DescentArm(Arm[Descent]):
    opening_weight = 1.0

    def __init__(self, context: Context, judge: Judge) -> None:
        super().__init__(context, judge)
        self._restarts = 0
        self._is_rough = False
        #: The last best point that a descent started from or ended at.
        self._polished: Record | None = None
        self._centers: deque[Record] = deque(maxlen=self.window)

    @property
    def weight(self) -> float:
        share = 3.0 if self.context.space.categorical.any() else 1.0  # each choice needs a descent of its own
        return share * ROUGH_WEIGHT if self._is_rough or self._is_blind else share

    @property
    def is_opening(self) -> bool:
        """Whether the first descent is still under way and gaining."""
        if self.settled_on is not None or self._is_blind or self.judge.is_rough:
            return False
        if self.episode and self.episode.region and self.episode.region.is_held:
            return False
        return len(self._centers) < self.window or self._pace() > OPENING_PACE

    def begin(self) -> Descent | None:
        context, best = self.context, self.context.best
        self._centers.clear()
        if not self.episodes:
            self._polished = best
            return Descent(context, TrustRegion(context, best, rehearses=True))
        if self.judge.has_moved_since(self._polished, POLISHING_GAIN):
            self._polished = best
            least, greatest = 1e3 * float(context.resolution.max()), max(1.0, 0.1 * float(np.abs(best.z).max()))
            return Descent(context, TrustRegion(context, best, min(max(self.judge.distance_moved(1), least), greatest)))
        if not context.may_restart:
            return None
        self._restarts += 1
        return Descent(context, is_far=self._restarts % 2 == 1)

    def ends(self, episode: Descent) -> bool:
        region, best = episode.region, self.context.best
        if not episode.finished and (region is None or not self._is_spent(region)):
            return False
        if region is not None and (best is self.best or best is self._polished):
            self._polished = best
            self._is_rough = region.roughness > MAX_ROUGHNESS or region.is_fenced
            self.judge.is_rough = self._is_rough
            self.judge.solved = best if best.feasible and not self._is_rough else None
        return True

    def observe(self, record: Record) -> None:
        super().observe(record)
        if record is self.context.history.best and record is not self.best and self.episode and self.episode.region:
            self.episode.region.follow(record)
        if self.episode is not None and self.episode.region is not None and self.latest and self.latest[-1] is record:
            region = self.episode.region
            self._centers.append(region.center)
            if len(self._centers) == self.window and region.center is self.context.best:
                self.judge.is_rough = region.roughness > MAX_ROUGHNESS and region.radius < KINK_RADIUS

    @property
    def _is_blind(self) -> bool:
        return self.episode is not None and self.episode.region is not None and self.episode.region.is_blind

    def _is_spent(self, region: TrustRegion) -> bool:
        """Whether, at its present pace, it would neither catch up with the best point nor add to it."""
        center, best, scale = region.center, self.context.best, self.judge.scale
        lag = (center.f - best.f) / scale if best.feasible else 0.0
        if center.feasible and region.promise / scale < max(1e-4 * lag, 1e-13):
            return True
        if len(self._centers) < self.window:
            return False
        return self._pace() < max(0.1 * min(lag, 1e3), MIN_ROUGH_PACE if region.roughness > MAX_ROUGHNESS else MIN_PACE)

    def _pace(self) -> float:
        """How much the center has changed over the last window. Between infeasible centers the objective may rise."""
        old, new = self._centers[0], self._centers[-1]
        change = abs(old.f - new.f) / self.judge.scale
        return change if new.feasible or old.feasible else max(change, self.judge.gain(old, new))
