"""The search among combinations of discrete variables, in the portfolio."""

from __future__ import annotations

from dfopt.core.methods.combinations import Combinations
from dfopt.core.methods.protocol import Context
from dfopt.core.models.mixed import MixedModel
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import Judge

#: Its weight, and the fruitless windows that halve it.
COMBINATION_WEIGHT, COMBINATION_FADE = 6.0, 3.0
#: Its weight beside the first descent, where there are choices.
OPENING_CHOICES = 0.5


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
