"""When each method of the portfolio starts an episode, where, and when it gives one up."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from dfopt.core.algorithms.direct_search import DirectSearch
from dfopt.core.algorithms.variants import Variant
from dfopt.core.arrays import Vector
from dfopt.core.context import Context, Proposal
from dfopt.core.evolution.assisted import AssistedEs
from dfopt.core.history import Record
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.evolution import Evolution
from dfopt.core.portfolio.leaps import Leaps
from dfopt.core.portfolio.progress import Trail
from dfopt.core.portfolio.restarts import elsewhere
from dfopt.core.simplex import nelder_mead_steps
from dfopt.core.strand import Script
from dfopt.core.trust_region.region import TrustRegion

CANDIDATES = 10


def restarts(context: Context) -> bool:
    """Whether to go on after converging: only with a budget to spend, and no precision at which to stop."""
    return context.settings.has_budget and context.settings.min_frame_size is None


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
        return self._attempts > 10 if self.region is None else self.region.finished

    def propose(self) -> Proposal | None:
        if self.region is not None:
            return self.region.propose()
        while self._start is None and not self.finished:
            self._attempts += 1
            if proposal := self._context.fresh(elsewhere(self._context, self._is_far), "restart"):
                self._start = proposal.z.tobytes()
                return proposal
        return None

    def observe(self, record: Record) -> None:
        if self.region is not None:
            self.region.observe(record)
        elif record.z.tobytes() == self._start:
            self._start = None
            if (
                self._context.history.is_informative(np.array([record.row]))[0]
                and record.h_extreme <= self._context.best.h_extreme
            ):
                self.region = TrustRegion(self._context, record, 1.0 if self._is_far else 0.5, record.row)


class ModelArm(Arm[Descent]):
    """The trust region: from the start, from each best point that others find, and between those from elsewhere."""

    def __init__(self, context: Context, trail: Trail) -> None:
        super().__init__(context)
        self.share = 1.0 * (3 if context.space.categorical.any() else 1)
        self._trail = trail
        self._restarts = 0
        self._is_rough = False
        self._solved: Record | None = None
        self._polished: Record | None = None
        self._centers: deque[Record] = deque(maxlen=self.window)

    @property
    def is_opening(self) -> bool:
        """Whether the first descent is still under way and healthy."""
        if self.episodes > 1 or self.settled_on is not None:
            return False
        if self.episode is not None and self.episode.region is not None and self.episode.region.is_blind:
            return False
        return len(self._centers) < self.window or self._recent_gain() > 1e-4

    @property
    def weight(self) -> float:
        is_blind = self.episode is not None and self.episode.region is not None and self.episode.region.is_blind
        return self.share * (0.2 if self._is_rough or is_blind else 1)

    def has_solved(self, record: Record) -> bool:
        """Whether a descent ended smoothly at this record, so that nothing better lies near it."""
        return self._solved is not None and abs(self._solved.f - record.f) < 1e-6 * self._trail.scale

    def end(self, episode: Descent) -> None:
        region = episode.region
        if region is not None and self.best is self.context.best:
            self._is_rough = region.roughness > 0.5 or region.is_fenced
            self._solved = None if self._is_rough or not self.best.feasible else self.best

    def begin(self) -> Descent | None:
        context, best = self.context, self.context.best
        self._centers.clear()
        if not self.episodes:
            return Descent(context, TrustRegion(context, best))
        if self.best is best:
            self._polished = best
        gained = (
            self._polished is None
            or not self._polished.feasible
            or self._polished.f - best.f > 1e-6 * self._trail.scale
        )
        if self._polished is not best and gained:
            self._polished = best
            radius = 1.0 * float(np.linalg.norm(self._trail.recent_move(1)))
            radius = min(
                max(radius, 1e3 * float(context.resolution.max())), max(1.0, 0.1 * float(np.abs(best.z).max()))
            )
            return Descent(context, TrustRegion(context, best, radius, max(0, best.row - 1000)))
        if not restarts(context):
            return None
        self._restarts += 1
        return Descent(context, is_far=self._restarts % 2 == 1)

    def observe(self, record: Record) -> None:
        super().observe(record)
        region = self.episode and self.episode.region
        if region is not None and self.latest and self.latest[-1] is record:
            self._centers.append(region.center)

    def is_spent(self, episode: Descent) -> bool:
        """A descent is given up once, at its present pace, it would neither catch up nor add anything."""
        region, best = episode.region, self.context.best
        if region is None:
            return False
        center = region.center
        behind = (center.f - best.f) / self._trail.scale if best.feasible else 0.0
        if behind > 0 and center.feasible and region.promise < 1e-4 * behind * self._trail.scale:
            return True
        if center.feasible and region.promise < 1e-13 * self._trail.scale:
            return True
        if len(self._centers) < self.window:
            return False
        return self._recent_gain() < max(0.1 * min(behind, 1e3), 1e-5 if region.roughness > 0.5 else 1e-9)

    def _recent_gain(self) -> float:
        old, new = self._centers[0], self._centers[-1]
        change = abs(old.f - new.f) / self._trail.scale
        before, after = old.h + old.h_extreme, new.h + new.h_extreme
        return change if after == 0 else max(change, 1 - math.sqrt(after / before) if before else 0)


class EvolutionArm(Arm[Evolution]):
    """What the two evolution strategies share."""

    def __init__(self, context: Context, trail: Trail, share: float) -> None:
        super().__init__(context)
        self.share = share
        self._trail = trail

    def _has_settled(self, episode: Evolution, precision: float) -> bool:
        """Whether its values differ by less than this, or by far less than it lags behind, or it has long stood still."""
        best = self.context.best
        if self.best is None or len(self.latest) < self.window:
            return False
        if self.since_best > 8 * self.window:
            return True
        values = sorted(record.f for record in self.latest)
        spread = values[len(values) // 2] - values[0]
        if not best.feasible or not math.isfinite(spread) or (spread == 0 and episode.strategy.extent.max() < 2):
            return False
        return spread < max(0.1 * (self.best.f - best.f), precision * self._trail.scale)


class WideArm(EvolutionArm):
    """Looks for a better basin, with a population that grows from one episode to the next."""

    def __init__(self, context: Context, trail: Trail, narrow: NarrowArm) -> None:
        super().__init__(context, trail, 1.0)
        self._narrow = narrow

    def begin(self) -> Evolution | None:
        context = self.context
        if self.episodes and not restarts(context):
            return None
        mean = elsewhere(context, is_far=True) if self.episodes % 3 == 2 else context.best.z
        grace = 0 if context.best.feasible and self.episodes % 2 == 0 else 0
        growth = min(1.2 * 1.3**self.episodes, 8)
        return Evolution(context, AssistedEs(context, mean, 2.0, growth, grace))

    def is_spent(self, episode: Evolution) -> bool:
        strategy = episode.strategy
        holds_best = self.best is self.context.best or strategy.distance(self.context.best.z) < 2.0
        if holds_best and strategy.breadth < 0.25:
            self._narrow.take_over(strategy)
            return True
        return self._has_settled(episode, 1e-6)


class NarrowArm(EvolutionArm):
    """Refines the best point where it lies on a kink or in noise, which stops the trust region short."""

    def __init__(self, context: Context, trail: Trail, model: ModelArm | None) -> None:
        super().__init__(context, trail, 1.0)
        self._model = model
        self._inherited: AssistedEs | None = None

    @property
    def weight(self) -> float:
        is_smooth = self._model is not None and self._model.has_solved(self.context.best)
        return self.share * (0.05 if is_smooth else 1) / (1 + (self.fruitless / self.window / 3) ** 2)

    def take_over(self, strategy: AssistedEs) -> None:
        self._inherited, self.episode, self.fruitless = strategy, None, 0

    def begin(self) -> Evolution | None:
        context, best = self.context, self.context.best
        strategy, self._inherited = self._inherited, None
        if strategy is None and not self.has_news:
            return None
        move = self._trail.recent_move(max(self.window, int(0.5 * best.row)))
        sigma = min(max(1.0 * float(np.sqrt(np.mean(move**2))), 0.1), 0.5)
        return Evolution(context, strategy or AssistedEs(context, best.z, sigma))

    def is_spent(self, episode: Evolution) -> bool:
        return self._has_settled(episode, 1e-9)

    def observe(self, record: Record) -> None:
        super().observe(record)
        if record is self.context.history.best and record is not self.best and self.episode is not None:
            strategy = self.episode.strategy
            if strategy.distance(record.z) > 3.0:
                strategy.cma.mean, self.best, self.fruitless = record.z, record, 0
                self.episode.resample()


class LeapArm(Arm[Leaps]):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.share = 1.0

    @property
    def weight(self) -> float:
        if self.episode is not None and self.episode.is_lost:
            return 8 * self.share
        return self.share / (1 + self.fruitless / self.window / 3)

    def begin(self) -> Leaps | None:
        return Leaps(self.context) if self.has_news or restarts(self.context) else None

    def is_spent(self, episode: Leaps) -> bool:
        return not restarts(self.context) and self.since_best > self.window


class PollArm(Arm[DirectSearch]):
    """MADS around the best point. It is what makes the run converge where the models mislead."""

    def __init__(self, context: Context, variant: Variant, share: float) -> None:
        super().__init__(context)
        self.share = share
        self._variant = variant
        DirectSearch(context, variant)  # refuses its settings before anything runs

    @property
    def weight(self) -> float:
        return self.share / (1 + self.fruitless / self.window / 2)

    def begin(self) -> DirectSearch | None:
        if not self.has_news:
            return None
        search = DirectSearch(self.context, self._variant)
        search.observe(self.context.best)
        return search


class SimplexArm(Arm[Script]):
    """Nelder–Mead from the best point."""

    def __init__(self, context: Context, trail: Trail) -> None:
        super().__init__(context)
        self.share = 0.1
        self._trail = trail

    @property
    def weight(self) -> float:
        return self.share / (1 + self.fruitless / self.window)

    def begin(self) -> Script | None:
        if not self.has_news:
            return None
        size = float(np.linalg.norm(self._trail.recent_move(self.window))) or 1.0
        return Script(self.context, nelder_mead_steps(self.context, self.context.best, min(size, 1.0)))

    def is_spent(self, episode: Script) -> bool:
        return (
            self.fruitless > 0
            and len(self.latest) == self.window
            and self.context.best.row > self.latest[0].row
            and self.best is not self.context.best
        )
