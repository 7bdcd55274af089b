"""The portfolio's methods for where smooth models fail: at kinks, walls, clipped constraints and discrete variables."""

from __future__ import annotations

import math

from dfopt.core.methods.combinations import Combinations
from dfopt.core.methods.coordinate_search import CoordinateSearch
from dfopt.core.methods.direct_search.loop import DirectSearch
from dfopt.core.methods.direct_search.variants import Variant
from dfopt.core.methods.leaps import Leaps
from dfopt.core.methods.protocol import Context, Proposal, Script
from dfopt.core.methods.quasi_newton import QuasiNewton
from dfopt.core.models.mixed import MixedModel
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import Judge

#: The weight of quasi-Newton steps at a kink; the fruitless windows that halve it, and after which they end.
KINK_WEIGHT, KINK_FADE, KINK_PATIENCE = 120.0, 1.5, 4.0
#: The gain below which one of those steps is fruitless.
KINK_GAIN = 1e-5
#: The weight of coordinate search where constraints are clipped, and the fruitless windows that halve it.
SLACK_WEIGHT, SLACK_FADE = 30.0, 1.0
#: The expected gains of a move of one variable below which it is not tried, and at which the weight halves.
MIN_SLACK_GAIN, HALF_WEIGHT_GAIN = 1e-4, 5e-3
#: The weight of the search among combinations, and the fruitless windows that halve it.
COMBINATION_WEIGHT, COMBINATION_FADE = 6.0, 3.0
#: Its weight beside the first descent, where there are choices.
OPENING_CHOICES = 0.5
#: The weight of leaps while no constraint shows the way to a feasible point, and while one hides better objectives.
LOST_WEIGHT, WALLED_IN_WEIGHT = 8.0, 2.5
#: The fruitless windows after which the poll ends, without restarts. Shrinking its frame takes about half as many.
POLL_PATIENCE = 50
#: Where the trust region has converged smoothly, the poll that confirms it starts this many halvings down,
#: and ends after this many windows without a gain.
CONFIRMING_DEPTH, CONFIRMING_WINDOWS = 24, 3


class KinkArm(Arm[Script]):
    """The quasi-Newton method takes over where the trust region's models fail at a kink."""

    least_gain = KINK_GAIN

    def __init__(self, context: Context, judge: Judge) -> None:
        super().__init__(context, judge)
        self._method: QuasiNewton | None = None
        #: The row before which a noisy function is not tested again.
        self._rest = 0

    @property
    def weight(self) -> float:
        """A further episode shows that others find better points than it led to, so the function has many minima."""
        return KINK_WEIGHT / max(self.episodes, 1) ** 3 / (1 + (self.fruitless / KINK_FADE) ** 2)

    def begin(self) -> Script | None:
        context, judge, history = self.context, self.judge, self.context.history
        if not judge.is_rough or len(history) < self._rest or not judge.has_moved_since(self.settled_on, 1e-6):
            return None
        # It has no model of the constraints, so it runs only while they are out of the way.
        if context.space.discrete.all() or not context.best.feasible or (history.c[-self.window :] > 0).any():
            return None
        self._method, self.fruitless = QuasiNewton(context, context.best), 0
        return Script(context, self._method.steps())

    def ends(self, episode: Script) -> bool:
        if self._method is not None and self._method.is_noisy:
            self._rest = 3 * len(self.context.history)
        return episode.finished or self.fruitless > KINK_PATIENCE


class SlackArm(Arm[CoordinateSearch]):
    """Coordinate search runs first where constraints are clipped, for as long as it expects much."""

    @property
    def weight(self) -> float:
        promise = self.episode.promise if self.episode else math.inf
        return (
            SLACK_WEIGHT
            / (1 + (self.fruitless / SLACK_FADE) ** 2)
            / (1 + HALF_WEIGHT_GAIN * self.judge.scale / promise)
        )

    def begin(self) -> CoordinateSearch | None:
        context = self.context
        if not context.best.feasible or not context.history.shapes.is_clipped.any():
            return None
        if not self.judge.has_moved_since(self.settled_on, HALF_WEIGHT_GAIN):
            return None
        return CoordinateSearch(context, MIN_SLACK_GAIN * self.judge.scale)

    def ends(self, episode: CoordinateSearch) -> bool:
        return episode.finished


class CombinationArm(Arm[Combinations]):
    def __init__(self, context: Context, judge: Judge) -> None:
        super().__init__(context, judge)
        self._search: Combinations | None = None
        # No descent changes a choice, so the choices cannot wait for the first to end.
        self.opening_weight = OPENING_CHOICES * float(context.space.categorical.any())

    @classmethod
    def suits(cls, context: Context) -> bool:
        return bool(context.space.discrete.any()) and MixedModel.suits(context.space)

    @property
    def weight(self) -> float:
        return COMBINATION_WEIGHT / (1 + self.fruitless / COMBINATION_FADE)

    def begin(self) -> Combinations | None:
        if not self.context.may_restart:
            if not self.judge.has_moved_since(self.settled_on):
                return None
            self.fruitless = 0
        self._search = self._search or Combinations(self.context)
        self._search.finished = False
        return self._search

    def ends(self, episode: Combinations) -> bool:
        return episode.finished or (not self.context.may_restart and self.fruitless > 2)


class LeapArm(Arm[Leaps]):
    @property
    def weight(self) -> float:
        if self.episode is not None and self.episode.is_lost:
            return LOST_WEIGHT
        if self.judge.is_walled_in:
            return WALLED_IN_WEIGHT / (1 + self.fruitless / 10)
        return 1 / (1 + self.fruitless / 3)

    def begin(self) -> Leaps | None:
        if not self.context.may_restart:
            if not self.judge.has_moved_since(self.settled_on):
                return None
            self.fruitless = 0
        return Leaps(self.context)

    def ends(self, episode: Leaps) -> bool:
        windows = 10 if episode.is_lost else 1
        return episode.finished or (not self.context.may_restart and self.fruitless > windows)

    def propose(self) -> Proposal | None:
        proposal = super().propose()
        self.judge.is_walled_in = self.episode is not None and self.episode.is_walled_in
        return proposal


class PollArm(Arm[DirectSearch]):
    """MADS around the best point. Its weight fades slowly enough that it never stops polling until it converges."""

    def __init__(self, context: Context, judge: Judge, variant: Variant, share: float) -> None:
        super().__init__(context, judge)
        self._variant = variant
        self._share = share
        DirectSearch(context, variant)  # refuses its settings before anything runs

    @property
    def weight(self) -> float:
        return self._share / (1 + self.fruitless / 2)

    def begin(self) -> DirectSearch | None:
        context = self.context
        if not self.judge.has_moved_since(self.settled_on):
            return None
        search = DirectSearch(context, self._variant)
        search.observe(context.best)
        if not context.may_restart:
            self.fruitless = 0
        if self.judge.is_final:
            for _ in range(CONFIRMING_DEPTH):
                if (search.mesh.frame_size > 2 * context.resolution).all():
                    search.mesh.refine()
        return search

    def ends(self, episode: DirectSearch) -> bool:
        # Along a constraint, negligible gains could hold the mesh open for thousands of evaluations.
        patience = CONFIRMING_WINDOWS if self.judge.is_final else POLL_PATIENCE
        return episode.finished or (not self.context.may_restart and self.fruitless > patience)
