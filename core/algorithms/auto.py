"""The default algorithm: several methods on one history, with the budget going to whichever has lately paid."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from dfopt.core.algorithms.variants import Variant
from dfopt.core.context import Context, Proposal
from dfopt.core.history import Record
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.arms import LeapArm, ModelArm, NarrowArm, PollArm, SimplexArm, WideArm
from dfopt.core.portfolio.progress import Trail

MAX_MODEL_DIMENSION = 500


class Auto:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._trail = Trail()
        searches = context.settings.searches
        wanted = ["model", "es", *(["nelder-mead"] if 0 else [])] if searches is None else list(searches)
        variant = Variant("anisotropic", "ortho-2n", "model").overridden_by(context.settings)
        others = tuple(name for name in wanted if name not in ("model", "es", "nelder-mead"))
        self._arms: list[Arm[Any]] = []
        self._model: ModelArm | None = None
        if "model" in wanted and context.space.dimension <= MAX_MODEL_DIMENSION:
            self._model = ModelArm(context, self._trail)
            self._arms.append(self._model)
        if "es" in wanted:
            narrow = NarrowArm(context, self._trail, self._model)
            self._arms += [WideArm(context, self._trail, narrow), narrow, LeapArm(context)]
        if "nelder-mead" in wanted:
            self._arms.append(SimplexArm(context, self._trail))
        share = 0.1 + float(context.space.discrete.mean()) if context.space.dimension else 1
        self._arms.append(PollArm(context, replace(variant, searches=others), share))
        self._owed = dict.fromkeys(self._arms, 0.0)
        self._owners: dict[bytes, Arm[Any]] = {}
        self.finished = False

    def propose(self) -> Proposal | None:
        weights = self._weights()
        total = sum(weights.values())
        for arm, weight in weights.items():
            self._owed[arm] += weight / total
        for arm in sorted(self._arms, key=lambda arm: (weights[arm] == 0, -self._owed[arm])):
            if proposal := arm.propose():
                self._owed[arm] = max(self._owed[arm] - 1, -1)
                self._owners[proposal.z.tobytes()] = arm
                return proposal
            self._owed[arm] = min(self._owed[arm], 1)
        self.finished = not self._context.pending
        return None

    def observe(self, record: Record) -> None:
        self._trail.sample(record)
        gain = self._trail.extend(record) if record is self._context.history.best else 0.0
        if owner := self._owners.pop(record.z.tobytes(), None):
            owner.credit(gain)
        for arm in self._arms:
            arm.observe(record)

    def _weights(self) -> dict[Arm[Any], float]:
        if self._model is not None and self._model.is_opening:
            return {arm: float(arm is self._model) for arm in self._arms}
        top = max(arm.pay for arm in self._arms)
        return {arm: arm.weight + 5 * arm.pay / (top + 3e-3) for arm in self._arms}
