"""The default for several objectives: the budget goes to whichever method has lately added most hypervolume."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dfopt.core.evidence.front import hypervolume
from dfopt.core.methods.direct_search.variants import Variant
from dfopt.core.methods.fronts.cells import FrontCells
from dfopt.core.methods.fronts.dmulti import DMultiMads
from dfopt.core.methods.fronts.leaps import Leaps
from dfopt.core.methods.fronts.search import HypervolumeSearch
from dfopt.core.methods.fronts.settling import Settling
from dfopt.core.methods.protocol import Algorithm, Context, Proposal, Record
from dfopt.core.models.metric import Metric
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.auto import Auto
from dfopt.core.portfolio.polls import chosen_poll
from dfopt.core.portfolio.portfolio import Portfolio

#: The weights of each of the two models, of all the ends together, of leaps and of the poll.
MODEL_WEIGHT, END_WEIGHT, LEAP_WEIGHT, POLL_WEIGHT = 3.5, 0.7, 0.7, 0.2


class FrontAuto(Portfolio):
    def __init__(self, context: Context) -> None:
        searches, count = context.settings.searches, context.history.objectives.shape[1]
        variant, is_chosen = chosen_poll(context, Variant("anisotropic", "ortho-2n"), ["model"])
        arms: list[Steady] = []
        self._ends: list[Steady] = []
        if searches is None or "model" in searches:
            if Metric.suits(context.space):
                cells = FrontCells(context.history)
                arms += [
                    Steady(context, HypervolumeSearch(context, cells, is_wide), MODEL_WEIGHT)
                    for is_wide in (False, True)
                ]
            self._ends = [Steady(context, End(context, objective), END_WEIGHT / count) for objective in range(count)]
            arms += [Steady(context, Leaps(context), LEAP_WEIGHT), *self._ends]
        arms.append(Steady(context, DMultiMads(context, variant), 2 * MODEL_WEIGHT if is_chosen else POLL_WEIGHT))
        super().__init__(context, arms)
        self._settling = Settling(context.history)

    def gain(self, record: Record) -> float:
        front = self.context.history.front
        if front.times[-1:] != [record.row] or not len(front.earlier):
            return 0.0
        return 1 - hypervolume(front.frame(front.earlier)) / hypervolume(front.frame(front.points))

    def weights(self) -> Mapping[Arm[Any], float]:
        if not self.context.may_restart and self._settling:
            return {}
        weights = dict(super().weights())
        if not self.context.history.front and self._ends:  # an end is the way to a first feasible point
            weights[self._ends[0]] = 2 * MODEL_WEIGHT
        return weights


class Steady(Arm[Algorithm]):
    """A method with one endless episode, and a weight that does not fade."""

    def __init__(self, context: Context, method: Algorithm, weight: float) -> None:
        super().__init__(context)
        self.episode = self._method = method
        self._weight = weight

    @property
    def weight(self) -> float:
        return self._weight

    def propose(self) -> Proposal | None:
        return self._method.propose()


class End:
    """An end of the front is the optimum of one objective alone, which the default for one objective finds."""

    def __init__(self, context: Context, objective: int) -> None:
        self._objective = objective
        self._view = replace(context, history=context.history.alone(objective), width=1)
        self._method = Auto(self._view)

    @property
    def finished(self) -> bool:
        return self._method.finished

    def propose(self) -> Proposal | None:
        proposal = self._method.propose()
        return proposal and proposal._replace(origin=f"end {self._objective + 1}")

    def observe(self, record: Record) -> None:
        self._method.observe(self._view.history.follow(record.row, record.instead_of))
