"""The portfolio's methods that trust no model of the function's shape: leaps, and the poll."""

from __future__ import annotations

from dfopt.core.methods.direct_search.loop import DirectSearch
from dfopt.core.methods.direct_search.variants import Variant
from dfopt.core.methods.leaps import Leaps
from dfopt.core.methods.protocol import Context, Proposal
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import Judge

#: The weight of leaps while no constraint shows the way to a feasible point, and while one hides better objectives.
LOST_WEIGHT, WALLED_IN_WEIGHT = 8.0, 2.5
#: The fruitless windows after which the poll ends, without restarts. Shrinking its frame takes about half as many.
POLL_PATIENCE = 50
#: Where the trust region has converged smoothly, the poll that confirms it starts this many halvings down,
#: and ends after this many windows without a gain.
CONFIRMING_DEPTH, CONFIRMING_WINDOWS = 24, 3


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
