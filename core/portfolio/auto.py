"""The default algorithm: several methods on one history, with the budget going to whichever has lately paid."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from dfopt.core.methods.direct_search.variants import POLL_KEYS, Variant
from dfopt.core.methods.protocol import Context, Proposal, Record
from dfopt.core.models.quadratic import MAX_MODEL_DIMENSION
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.descents import DescentArm
from dfopt.core.portfolio.judge import Judge
from dfopt.core.portfolio.specialists import CombinationArm, KinkArm, LeapArm, PollArm, SlackArm
from dfopt.core.portfolio.strategies import NarrowArm, WideArm
from dfopt.core.portfolio.turns import Turns

#: The searches that run as methods of their own. Any other runs within MADS.
OWN_SEARCHES = ("model", "es")
#: The weight that the best-paying method gains, and the pay at which it gains half of that.
PAY_WEIGHT, HALF_WEIGHT_PAY = 5.0, 3e-3
#: The weight of the poll on a continuous problem.
POLL_SHARE = 0.1


class Auto:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._judge = judge = Judge(context)
        searches = OWN_SEARCHES if context.settings.searches is None else context.settings.searches
        has_model = "model" in searches and context.space.dimension <= MAX_MODEL_DIMENSION
        self._descents = descents = DescentArm(context, judge) if has_model else None
        self._arms: list[Arm[Any]] = [descents, KinkArm(context, judge), SlackArm(context, judge)] if descents else []
        if "es" in searches:
            self._arms += [WideArm(context, judge), NarrowArm(context, judge), LeapArm(context, judge)]
        if "model" in searches and CombinationArm.suits(context):
            self._arms.append(CombinationArm(context, judge))
        variant = Variant("anisotropic", "ortho-2n", "model").overridden_by(context.settings)
        variant = replace(variant, searches=tuple(name for name in searches if name not in OWN_SEARCHES))
        self._arms.append(PollArm(context, judge, variant, _poll_share(context, variant)))
        self._turns = Turns(self._arms)
        self.finished = False

    def propose(self) -> Proposal | None:
        proposal = self._turns.propose(self._weights())
        if proposal is None:
            self.finished = not self._context.pending
        return proposal

    def observe(self, record: Record) -> None:
        gain = self._judge.observe(record)
        if owner := self._turns.owner(record):
            owner.credit(gain)
        for arm in self._arms:
            arm.observe(record)

    def _weights(self) -> dict[Arm[Any], float]:
        if self._descents is not None and self._descents.is_opening:
            return {arm: arm.opening_weight for arm in self._arms}
        top = max(arm.pay for arm in self._arms)
        return {arm: arm.weight + PAY_WEIGHT * arm.pay / (top + HALF_WEIGHT_PAY) for arm in self._arms}


def _poll_share(context: Context, variant: Variant) -> float:
    """The poll gets more where variables are discrete, and a full share if the user has chosen how it works."""
    if variant.searches or any(getattr(context.settings, key) for key in (*POLL_KEYS, "ordering")):
        return 1.0
    return POLL_SHARE + float(context.space.discrete.sum()) / max(context.space.dimension, 1)
