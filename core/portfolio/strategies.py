"""The two evolution strategies of the portfolio: a wide one that looks for basins, and a narrow one that refines."""

from __future__ import annotations

import math

from dfopt.core.methods.evolution.assisted import AssistedEs
from dfopt.core.methods.evolution.asynchronous import Evolution
from dfopt.core.methods.protocol import Proposal, Record
from dfopt.core.methods.restarts import elsewhere
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import NEGLIGIBLE_GAIN

#: The weight of the wide strategy; and the same where descents end smoothly on a feasible set that its samples miss.
WIDE_WEIGHT, BARREN_WEIGHT = 2.5, 0.1
#: In first steps: where the wide strategy starts and hands over, and between which the narrow one starts.
WIDE_SIGMA, HANDOVER_SIGMA = 2.0, 0.1
MIN_NARROW_SIGMA, MAX_NARROW_SIGMA = 0.1, 0.5
#: The wide strategy's population grows by this factor in each episode, up to a limit.
POPULATION_GROWTH, MAX_POPULATION_GROWTH = 1.5, 8.0
#: Windows without a better point after which an episode is given up.
STAGNATION_WINDOWS = 8


class StrategyArm(Arm[Evolution]):
    def _has_settled(self, episode: Evolution, precision: float) -> bool:
        """Whether its values differ by less than this, or by far less than they lag behind, or it has stagnated."""
        best = self.context.best
        if episode.finished or self.since_best > STAGNATION_WINDOWS * self.window:
            return True
        if self.best is None or len(self.latest) < self.window:
            return False
        values = sorted(record.f for record in self.latest)
        spread = values[len(values) // 2] - values[0]
        is_leaving_plateau = spread == 0 and episode.strategy.extent.max() < WIDE_SIGMA
        if not best.feasible or not math.isfinite(spread) or is_leaving_plateau:
            return False
        return spread < max(0.1 * (self.best.f - best.f), precision * self.judge.scale)


class NarrowArm(StrategyArm):
    """Refines the best point where it lies on a kink or in noise, which stops the trust region short."""

    @property
    def weight(self) -> float:
        fruitless = 0 if self.judge.homing else self.fruitless
        return (0.05 if self.judge.has_solved else 1.0) / (1 + (fruitless / 3) ** 2)

    def propose(self) -> Proposal | None:
        if self.judge.homing is not None:
            self.episode, self.fruitless = None, 0
        return super().propose()

    def begin(self) -> Evolution | None:
        context, best = self.context, self.context.best
        strategy, self.judge.homing = self.judge.homing, None
        if self.judge.has_solved or (strategy is None and not self.judge.has_moved_since(self.settled_on)):
            return None
        # The way still to go is guessed from the way that the best point came in the second half of the run.
        sigma = self.judge.distance_moved(max(self.window, best.row // 2)) / math.sqrt(len(best.z))
        return Evolution(
            context, strategy or AssistedEs(context, best.z, min(max(sigma, MIN_NARROW_SIGMA), MAX_NARROW_SIGMA))
        )

    def ends(self, episode: Evolution) -> bool:
        return self._has_settled(episode, NEGLIGIBLE_GAIN) or self.judge.is_final

    def observe(self, record: Record) -> None:
        super().observe(record)
        is_others_find = record is self.context.history.best and record is not self.best
        if is_others_find and self.episode is not None and self.episode.strategy.follow(record.z):
            self.best, self.fruitless = record, 0
            self.episode.resample()


class WideArm(StrategyArm):
    """Looks for a better basin, with a population that grows from one episode to the next."""

    @property
    def weight(self) -> float:
        is_barren = len(self.latest) == self.window and not any(record.feasible for record in self.latest)
        return BARREN_WEIGHT if is_barren and self.judge.has_solved and not self.judge.is_walled_in else WIDE_WEIGHT

    def begin(self) -> Evolution | None:
        context = self.context
        if not context.may_restart and (self.episodes or self.judge.has_solved):
            return None
        if self.judge.is_walled_in:
            return Evolution(context, AssistedEs(context, context.best.z, WIDE_SIGMA))
        mean = elsewhere(context, is_far=True) if self.episodes % 3 == 2 else context.best.z
        growth = min(1.2 * POPULATION_GROWTH ** min(self.episodes, 10), MAX_POPULATION_GROWTH)
        return Evolution(context, AssistedEs(context, mean, WIDE_SIGMA, growth))

    def ends(self, episode: Evolution) -> bool:
        strategy, best = episode.strategy, self.context.best
        # A way past a wall is found while the samples are still wide. Once they have fallen back, it starts again.
        if self.judge.is_walled_in and strategy.breadth < WIDE_SIGMA / 3 and self.best is not best:
            return True
        if strategy.breadth < HANDOVER_SIGMA and (self.best is best or strategy.distance(best.z) < 2):
            self.judge.homing = strategy
            return True
        return self._has_settled(episode, 1e-6) or self.judge.is_final
