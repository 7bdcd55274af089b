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
from dfopt.core.portfolio.progress import Trail
from dfopt.core.simplex import nelder_mead_steps
from dfopt.core.strand import Script
from dfopt.core.trust_region.region import TrustRegion

CANDIDATES = 10


def elsewhere(context: Context, is_far: bool) -> Vector:
    """A point to restart from: of a few random ones, the farthest from all that are known."""
    space, rng, best = context.space, context.rng, context.best.z
    if is_far:
        lower, upper = space.box(best * context.rng.integers(2), 10.0 * 2.0 ** rng.integers(-1, 2))
        points = lower + (upper - lower) * rng.uniform(0.05, 0.95, (3, space.dimension))
    else:
        moves = rng.standard_normal((3, space.dimension)) * 2.0 ** rng.uniform(-1.5, 1.5)
        is_moved = rng.random(moves.shape) < rng.uniform(0.2, 1)
        is_moved[:, rng.integers(space.dimension)] = True
        points = (best + moves * is_moved).clip(space.lower, space.upper)
    known = context.history.z[context.history.working_set()]
    return points[np.argmax([np.square(known - z).sum(axis=1).min() for z in points])]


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
            if not record.failed and record.h_extreme <= self._context.best.h_extreme:
                self.region = TrustRegion(self._context, record, 1.0 if self._is_far else 0.5, record.row)


class ModelArm(Arm[Descent]):
    """The trust region: from the start, from each best point that others find, and between those from elsewhere."""

    def __init__(self, context: Context, trail: Trail) -> None:
        super().__init__(context)
        self.share = 1.0
        self._trail = trail
        self._restarts = 0
        self._was_restart = False
        self._polished: Record | None = None
        self._centers: deque[Record] = deque(maxlen=self.window)

    @property
    def is_opening(self) -> bool:
        """Whether the first descent is still under way and healthy."""
        if self.episodes > 1 or self.settled_on is not None:
            return False
        return len(self._centers) < self.window or self._recent_gain() > 1e-4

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
        if not context.settings.has_budget:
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
        if len(self._centers) < self.window:
            return False
        return self._recent_gain() < max(0.1 * min(behind, 1e3), 1e-9)

    def _recent_gain(self) -> float:
        old, new = self._centers[0], self._centers[-1]
        change = abs(old.f - new.f) / self._trail.scale
        before, after = old.h + old.h_extreme, new.h + new.h_extreme
        return change if after == 0 else max(change, 1 - math.sqrt(after / before) if before else 0)


class EvolutionArm(Arm[Evolution]):
    """The evolution strategy: by turns around the best point, and wide with a growing population."""

    def __init__(self, context: Context, trail: Trail) -> None:
        super().__init__(context)
        self.share = 1.0
        self._trail = trail
        self._wide_episodes = 0

    def begin(self) -> Evolution | None:
        context, best = self.context, self.context.best
        if self.episodes and not context.settings.has_budget:
            return None
        if not self.episodes and 1:
            move = self._trail.recent_move(max(self.window, int(0.5 * best.row)))
            sigma = 1.0 * float(np.sqrt(np.mean(move**2)))
            return Evolution(context, AssistedEs(context, best.z, min(max(sigma, 0.1), 1.5)))
        self._wide_episodes += 1
        mean = best.z if self._wide_episodes % 2 else elsewhere(context, is_far=True)
        growth = min(1.5 * 1.3 ** (self._wide_episodes - 1), 8)
        return Evolution(context, AssistedEs(context, mean, 2.0, growth=growth))

    def is_spent(self, episode: Evolution) -> bool:
        """A strategy is given up once its values differ by far less than it lags behind, or it has long stood still."""
        best, own = self.context.best, self.best
        if own is None or len(self.latest) < self.window:
            return False
        if self._since_best > 8 * self.window:
            return True
        values = sorted(record.f for record in self.latest)
        spread = values[len(values) // 2] - values[0]
        if own.failed or not best.feasible or (spread == 0 and episode.strategy.extent.max() < 2):
            return False
        if len(self.latest) and best.row < self.latest[0].row and own is not best and 1:
            pass
        return spread < max(0.1 * (values[0] - best.f), 1e-7 * self._trail.scale)

    def observe(self, record: Record) -> None:
        before = self.best
        super().observe(record)
        if self.best is not before:
            self._since_best = 0
        elif self.latest and self.latest[-1] is record:
            self._since_best += 1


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
