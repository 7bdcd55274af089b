"""MADS in the portfolio, which converges where every model misleads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from dfopt.core.methods.direct_search.loop import DirectSearch
from dfopt.core.methods.direct_search.variants import POLL_KEYS, Variant
from dfopt.core.methods.protocol import Context
from dfopt.core.portfolio.arm import Arm
from dfopt.core.portfolio.judge import Judge


def chosen_poll(context: Context, default: Variant, own_searches: Sequence[str]) -> tuple[Variant, bool]:
    """The poll, with the searches that have no arm of their own; and whether the user has chosen how it works."""
    settings = context.settings
    searches = tuple(name for name in settings.searches or () if name not in own_searches)
    if context.surrogate is not None and settings.searches is None:
        searches = ("surrogate",)
    is_chosen = bool(searches) or any(getattr(settings, key) for key in (*POLL_KEYS, "ordering"))
    return replace(default.overridden_by(settings), searches=searches), is_chosen


class PollArm(Arm[DirectSearch]):
    """Polls around the best point. Its weight fades slowly enough that it never stops until it converges."""

    #: The halvings of the frame before the first poll.
    depth = 0
    #: The fruitless windows after which it ends, without restarts. Shrinking its frame takes about half as many.
    patience = 50

    def __init__(self, context: Context, judge: Judge, variant: Variant, share: float) -> None:
        super().__init__(context)
        self._judge, self._variant, self._share = judge, variant, share
        DirectSearch(context, variant)  # refuses its settings before anything runs

    @property
    def weight(self) -> float:
        return self._share / (1 + self.fruitless / 2)

    def begin(self) -> DirectSearch | None:
        context = self.context
        if not self._judge.has_moved_since(self.settled_on):
            return None
        search = DirectSearch(context, self._variant)
        search.observe(context.best)
        if not context.may_restart:
            self.fruitless = 0
        for _ in range(self.depth):
            if (search.mesh.frame_size > 2 * context.resolution).all():
                search.mesh.refine()
        return search

    def ends(self, episode: DirectSearch) -> bool:
        # Along a constraint, negligible gains could hold the mesh open for thousands of evaluations.
        return episode.finished or (not self.context.may_restart and self.fruitless > self.patience)


class ConfirmingArm(PollArm):
    """The short poll that confirms a point at which a descent has converged smoothly."""

    depth, patience = 24, 3
