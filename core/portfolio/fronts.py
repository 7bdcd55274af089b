"""The default for several objectives: the budget goes to whichever method has lately added most hypervolume."""

from __future__ import annotations

from dataclasses import replace

from dfopt.core.evidence.front import hypervolume
from dfopt.core.methods.direct_search.variants import POLL_KEYS, Variant
from dfopt.core.methods.fronts.cells import FrontCells
from dfopt.core.methods.fronts.dmulti import DMultiMads
from dfopt.core.methods.fronts.leaps import Leaps
from dfopt.core.methods.fronts.search import HypervolumeSearch
from dfopt.core.methods.fronts.settling import Settling
from dfopt.core.methods.protocol import Algorithm, Context, Proposal, Record
from dfopt.core.models.mixed import MixedModel
from dfopt.core.portfolio.auto import Auto
from dfopt.core.portfolio.turns import Turns

#: The models' weight is 1, and the wide ones have this share of it.
WIDE_SHARE = 0.5
#: The weights of all the ends together, of the first while nothing is feasible, of leaps and of the poll.
END_WEIGHT, LOST_END_WEIGHT, LEAP_WEIGHT, POLL_WEIGHT = 0.1, 1.0, 0.1, 0.03
#: The weight that the best-paying method gains, and the evaluations over which pay is judged.
PAY_WEIGHT, PAY_WINDOW = 0.7, 8


class FrontAuto:
    def __init__(self, context: Context) -> None:
        self._context = context
        settings, count = context.settings, context.history.objectives.shape[1]
        searches = ["model"] if settings.searches is None else settings.searches
        variant = Variant("anisotropic", "ortho-2n").overridden_by(settings)
        variant = replace(variant, searches=tuple(name for name in searches if name != "model"))
        is_chosen = variant.searches or any(getattr(settings, key) for key in (*POLL_KEYS, "ordering"))
        self._weights: dict[Algorithm, float] = {}
        self._ends: list[End] = []
        if "model" in searches:
            if MixedModel.suits(context.space):
                cells = FrontCells(context.history)
                self._weights[HypervolumeSearch(context, cells)] = 1 - WIDE_SHARE
                self._weights[HypervolumeSearch(context, cells, is_wide=True)] = WIDE_SHARE
            self._weights[Leaps(context)] = LEAP_WEIGHT
            self._ends = [End(context, objective) for objective in range(count)]
            self._weights |= dict.fromkeys(self._ends, END_WEIGHT / count)
        self._weights[DMultiMads(context, variant)] = 1.0 if is_chosen else POLL_WEIGHT
        self._turns = Turns(list(self._weights))
        self._pay = dict.fromkeys(self._weights, 0.0)
        self._settling = Settling(context.history)
        self.finished = False

    def propose(self) -> Proposal | None:
        context = self._context
        proposal = None
        if context.may_restart or not self._settling:
            top = max(self._pay.values()) or 1.0
            weights = {m: weight + PAY_WEIGHT * self._pay[m] / top for m, weight in self._weights.items()}
            if not context.history.front and self._ends:
                weights[self._ends[0]] = LOST_END_WEIGHT
            proposal = self._turns.propose(weights)
        self.finished = proposal is None and not context.pending
        return proposal

    def observe(self, record: Record) -> None:
        owner, front = self._turns.owner(record), self._context.history.front
        if owner is not None:
            gain = 0.0
            if front.times[-1:] == [record.row] and len(front.earlier):
                frame = front.frame
                gain = 1 - hypervolume(frame(front.earlier)) / hypervolume(frame(front.points))
            # Gains shrink as the front fills in, so all that was paid fades with the run's length.
            for method in self._pay:
                self._pay[method] *= 1 - 2 / (len(self._context.history) + 2)
            self._pay[owner] += (gain - self._pay[owner]) / PAY_WINDOW
        for method in self._weights:
            method.observe(record)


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
