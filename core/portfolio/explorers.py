"""The portfolio's two ways to other basins: a model of the whole box, and an evolution strategy."""

from __future__ import annotations

import math

from dfopt.core.methods.evolution.assisted import AssistedEs
from dfopt.core.methods.evolution.asynchronous import Evolution
from dfopt.core.methods.global_search.search import GlobalSearch
from dfopt.core.methods.protocol import Context
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import POLISHING_GAIN, Judge

#: The weight of the global model, and the fruitless windows that halve it.
GLOBAL_WEIGHT, GLOBAL_FADE = 2.5, 3.0
#: Its weight beside the first descent, and what spare workers add to that.
OPENING_WEIGHT, CROWD_WEIGHT = 0.3, 4.0
#: The share of their weights that both keep where there are no bounds.
UNBOXED_SHARE = 0.3
#: The strategy pays only in a long run. Its weight grows by the first in each window, up to the second.
STRATEGY_GROWTH, STRATEGY_WEIGHT = 0.1, 2.5
#: Its first standard deviation, in first steps.
SIGMA = 2.0
#: Its population grows by this factor in each episode, up to a limit.
POPULATION_GROWTH, MAX_POPULATION_GROWTH = 1.5, 8.0
#: Windows without a better point after which an episode is given up.
STAGNATION_WINDOWS = 8


class GlobalArm(Arm[GlobalSearch]):
    def __init__(self, context: Context, judge: Judge) -> None:
        super().__init__(context)
        self._judge = judge
        self._search = GlobalSearch(context)
        # Bounds say where to look. Without them there is only the start, which a descent serves better.
        base = GLOBAL_WEIGHT if context.is_sampled else OPENING_WEIGHT
        self.opening_weight = base * context.space.boxed_share + CROWD_WEIGHT * (context.width - 1) / self.window

    @property
    def weight(self) -> float:
        context = self.context
        base = GLOBAL_WEIGHT * (1 + float(context.space.discrete.any())) * (1 + (context.width > 1))
        return base * max(context.space.boxed_share, UNBOXED_SHARE) / (1 + self.fruitless / GLOBAL_FADE)

    def begin(self) -> GlobalSearch | None:
        if not self.context.may_restart:
            if not self._judge.has_moved_since(self.settled_on):
                return None
            self.fruitless = 0
        self._search.finished = False
        return self._search

    def ends(self, episode: GlobalSearch) -> bool:
        patience = 1 + int(self.context.space.discrete.any()) if self.context.best.feasible else 10
        return episode.finished or (not self.context.may_restart and self.fruitless > patience)


class StrategyArm(Arm[Evolution]):
    """It sees the trend of a rugged function, by a population that grows from one episode to the next."""

    def __init__(self, context: Context, judge: Judge) -> None:
        super().__init__(context)
        self._judge = judge

    @property
    def weight(self) -> float:
        context = self.context
        grown = min(STRATEGY_GROWTH * len(context.history) / self.window, STRATEGY_WEIGHT)
        return grown * max(context.space.boxed_share, UNBOXED_SHARE)

    def begin(self) -> Evolution | None:
        context = self.context
        if not context.may_restart and self.episodes:
            return None
        growth = min(1.2 * POPULATION_GROWTH ** min(self.episodes, 10), MAX_POPULATION_GROWTH)
        return Evolution(context, AssistedEs(context, context.best.z, SIGMA, growth))

    def ends(self, episode: Evolution) -> bool:
        """Once its values hardly differ, or by far less than they lag behind the best, or it has stagnated."""
        best = self.context.best
        if episode.finished or self.since_best > STAGNATION_WINDOWS * self.window:
            return True
        if self.best is None or len(self.latest) < self.window:
            return False
        values = sorted(record.f for record in self.latest)
        spread = values[len(values) // 2] - values[0]
        is_leaving_plateau = spread == 0 and episode.strategy.extent.max() < SIGMA
        if not best.feasible or not math.isfinite(spread) or is_leaving_plateau:
            return False
        return spread < max(0.1 * (self.best.f - best.f), POLISHING_GAIN * self._judge.scale)
