"""The default for one objective: descents and a global model on one history, with a strategy and a poll behind them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from dfopt.core.methods.direct_search.variants import Variant
from dfopt.core.methods.protocol import Context, Record
from dfopt.core.models.metric import Metric
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.descents import DescentArm
from dfopt.core.portfolio.explorers import GlobalArm, StrategyArm
from dfopt.core.portfolio.judge import Judge
from dfopt.core.portfolio.polls import ConfirmingArm, PollArm, chosen_poll
from dfopt.core.portfolio.portfolio import Portfolio

#: The searches that run as methods of their own. Any other runs within MADS.
OWN_SEARCHES = ("model", "es")
#: The weight of the poll on a continuous problem.
POLL_SHARE = 0.2
#: Its weight beside the first descent, where it searches a surrogate.
SURROGATE_SHARE = 0.3


class Auto(Portfolio):
    """A run opens with a descent, then shares its evaluations by pay, and closes if it is not to restart."""

    def __init__(self, context: Context) -> None:
        self._judge = judge = Judge(context)
        space, named = context.space, context.settings.searches
        searches = OWN_SEARCHES if named is None else named
        variant, is_chosen = chosen_poll(context, Variant("anisotropic", "ortho-2n", "model"), OWN_SEARCHES)
        share = 1.0 if is_chosen else POLL_SHARE + float(space.discrete.sum()) / max(space.dimension, 1)
        self._descents = [DescentArm(context, judge)] if "model" in searches else []
        self._global = [GlobalArm(context, judge)] if "model" in searches and Metric.suits(space) else []
        strategies = [StrategyArm(context, judge)] if "es" in searches else []
        self._confirming = ConfirmingArm(context, judge, variant, share)
        poll = PollArm(context, judge, variant, share)
        poll.opening_weight = SURROGATE_SHARE if "surrogate" in variant.searches else 0.0
        super().__init__(context, [*self._descents, *self._global, *strategies, poll, self._confirming])

    def gain(self, record: Record) -> float:
        return self._judge.observe(record)

    def weights(self) -> Mapping[Arm[Any], float]:
        weights = dict(super().weights())
        if not self.context.may_restart and any(arm.has_solved for arm in self._descents):
            closing: list[Arm[Any]] = [*self._descents, *self._global, self._confirming]
            return {arm: weights[arm] for arm in closing}
        del weights[self._confirming]
        if any(arm.is_opening for arm in self._descents):
            return {arm: arm.opening_weight for arm in weights}
        return weights
