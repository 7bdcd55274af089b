"""The quasi-Newton method in the portfolio: it takes over where the trust region's models fail at a kink."""

from __future__ import annotations

from dfopt.core.methods.protocol import Context, Script
from dfopt.core.methods.quasi_newton import QuasiNewton
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import Judge

#: The weight of quasi-Newton steps at a kink; the fruitless windows that halve it, and after which they end.
KINK_WEIGHT, KINK_FADE, KINK_PATIENCE = 120.0, 1.5, 4.0
#: The gain below which one of those steps is fruitless.
KINK_GAIN = 1e-5


class KinkArm(Arm[Script]):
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
