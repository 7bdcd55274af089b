"""One method of the portfolio: a series of episodes, and the record of what they have paid."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import deque
from typing import Generic, TypeVar

from dfopt.core.methods.protocol import Algorithm, Context, Proposal, Record
from dfopt.core.portfolio.judge import NEGLIGIBLE_GAIN

S = TypeVar("S", bound=Algorithm)
MAX_EMPTY_EPISODES = 12
#: The evaluations that each spare worker adds to a window, since points that run together cannot learn from each other.
WINDOW_PER_WORKER = 2


class Arm(ABC, Generic[S]):
    """Runs one episode of its method at a time, and begins the next when that has nothing more to offer."""

    #: An evaluation that gains no more than this is fruitless.
    least_gain = NEGLIGIBLE_GAIN
    #: Its claim while the first descent is still gaining.
    opening_weight = 0.0

    def __init__(self, context: Context) -> None:
        self.context = context
        #: The evaluations over which progress is judged. Patience is counted in these windows.
        self.window = 3 * context.space.dimension + 8 + WINDOW_PER_WORKER * (context.width - 1)
        self.episode: S | None = None
        self.episodes = 0
        #: The best record of the current episode, the evaluations since, and its latest records.
        self.best: Record | None = None
        self.since_best = 0
        self.latest: deque[Record] = deque(maxlen=self.window)
        #: The best record of the run when the last episode ended.
        self.settled_on: Record | None = None
        #: What it has lately added to the run's best, for each window of its evaluations.
        self.pay = 0.0
        #: Windows of its evaluations since it last improved the run's best.
        self.fruitless = 0.0
        self._pending: set[bytes] = set()
        self._empty_episodes = 0

    @property
    @abstractmethod
    def weight(self) -> float:
        """Its claim on the budget, apart from what it has paid."""

    def begin(self) -> S | None:
        """The next episode, or None if none is worth running now."""
        return None

    def ends(self, episode: S) -> bool:
        """Whether the episode is over: it has converged, or is given up."""
        return episode.finished

    def propose(self) -> Proposal | None:
        while self._empty_episodes < MAX_EMPTY_EPISODES:
            if self.episode is None:
                self.episode = self.begin()
                if self.episode is None:
                    return None
                self.episodes += 1
                self._empty_episodes += 1
                self.best, self.since_best = None, 0
                self.latest.clear()
                self._pending.clear()
            if self.ends(self.episode):
                self.episode, self.settled_on = None, self.context.best
            elif proposal := self.episode.propose():
                self._pending.add(proposal.ticket)
                self._empty_episodes = 0
                return proposal
            elif not self.episode.finished:
                return None
        return None

    def observe(self, record: Record) -> None:
        if self.episode is not None:
            self.episode.observe(record)
        if (key := record.ticket) in self._pending:
            self._pending.remove(key)
            self.latest.append(record)
            self.since_best += 1
            if self.best is None or record.rank < self.best.rank:
                self.best, self.since_best = record, 0
        if record is self.context.history.best:
            self._empty_episodes = 0

    def credit(self, gain: float) -> None:
        """Count one of its evaluations, which improved the run's best by this much."""
        self.pay += 2 * (gain - self.pay / self.window)
        self.fruitless = 0 if gain > self.least_gain else self.fruitless + 1 / self.window
