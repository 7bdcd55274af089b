"""How much a stretch of a run has gained."""

from __future__ import annotations

import math

from dfopt.evaluators.run.digest import Digest, Milestone

#: A stretch of a run gained much, or a little, if it gained this share of the objective.
MUCH, LITTLE = 1e-2, 1e-4
#: An objective below this share of the whole gain is taken to be that large.
ZERO = 1e-6


def share_gained(digest: Digest, before: Milestone, after: Milestone) -> float:
    """The gain between two feasible points, against the objective's size unless that is mostly offset or all but 0."""
    total = total_gain(digest, after)
    return (before.score.f - after.score.f) / max(min(abs(after.objective), total), ZERO * total, math.ulp(0))


def total_gain(digest: Digest, milestone: Milestone) -> float:
    return next(first.score.f for first in digest.milestones if first.feasible) - milestone.score.f


def is_gaining(digest: Digest) -> bool:
    """Whether the last quarter of the run gained much, or the run is too short to tell."""
    before = digest.best_after(digest.spent - max(digest.spent // 4, 2 * len(digest.problem.variables) + 2))
    if digest.best is None or digest.front:
        return False
    return before is None or not before.feasible or share_gained(digest, before, digest.best) > MUCH
