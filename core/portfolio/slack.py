"""Coordinate search in the portfolio: it runs first where constraints are clipped, for as long as it expects much."""

from __future__ import annotations

import math

from dfopt.core.methods.coordinate_search import CoordinateSearch
from dfopt.core.portfolio.arm import Arm

#: The weight of coordinate search where constraints are clipped, and the fruitless windows that halve it.
SLACK_WEIGHT, SLACK_FADE = 30.0, 1.0
#: The expected gains of a move of one variable below which it is not tried, and at which the weight halves.
MIN_SLACK_GAIN, HALF_WEIGHT_GAIN = 1e-4, 5e-3


class SlackArm(Arm[CoordinateSearch]):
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
