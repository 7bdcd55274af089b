"""The poll of this iteration, and those that will follow it if it fails."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace

from dfopt.core.arrays import Vector
from dfopt.core.methods.direct_search.iteration import Iteration
from dfopt.core.methods.direct_search.polls.intensity import Intensity
from dfopt.core.methods.direct_search.polls.poller import Poll, Poller

#: How many refinements ahead of the mesh a point may be. Convergence needs some bound.
MAX_DEPTH = 4


@dataclass
class _Stage:
    iteration: Iteration
    intensity: Intensity
    poll: Poll | None = None
    #: Points that have been handed out ahead of their turn.
    taken: int = 0


class Plan:
    """A poll that was begun ahead of its turn is the very one that is then carried out, so failures overlap in time."""

    def __init__(self, poller: Poller) -> None:
        self._poller = poller
        self._stages: deque[_Stage] = deque()
        self._centers: list[int] = []

    def begin(self, iteration: Iteration, intensity: Intensity) -> None:
        centers = [center.row for center in iteration.barrier.centers()]
        foreseen = self._stages[1].iteration if len(self._stages) > 1 and centers == self._centers else None
        if foreseen is not None and (foreseen.mesh.index == iteration.mesh.index).all():
            self._stages.popleft()
        else:
            self._stages, self._centers = deque([_Stage(iteration, intensity)]), centers

    def take_poll(self) -> Poll:
        """The whole poll of this iteration, with any points that are out already."""
        poll = self._poll_of(self._stages[0])
        self._stages[0].taken = len(poll.points)
        return poll

    def next_ahead(self) -> Vector | None:
        """The next point of this poll or a later one. None once all are out, down to the greatest depth."""
        for depth in range(MAX_DEPTH + 1):
            if depth == len(self._stages):
                last = self._stages[-1].iteration
                following = replace(last, number=last.number + 1, mesh=last.mesh.refined(), failures=last.failures + 1)
                self._stages.append(_Stage(following, self._stages[-1].intensity.after_failure()))
            stage = self._stages[depth]
            points = self._poll_of(stage).points
            if stage.taken < len(points):
                stage.taken += 1
                point: Vector = points[stage.taken - 1]
                return point
        return None

    def _poll_of(self, stage: _Stage) -> Poll:
        if stage.poll is None:
            stage.poll = self._poller(stage.iteration, stage.intensity.points)
        return stage.poll
