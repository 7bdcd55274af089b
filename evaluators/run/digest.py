"""The story of a run, taken in one entry of its journal at a time. Every view of a run draws on it."""

from __future__ import annotations

import bisect
import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dfopt.core.arrays import Matrix
from dfopt.core.evidence import CONFIRMATION, FAILED, REPEAT, Best, Goal, Observation, Score
from dfopt.core.evidence.front import is_penalty
from dfopt.core.evidence.ledger import Ledger
from dfopt.core.problem import Problem
from dfopt.core.space import Space
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.outage import RECHECK
from dfopt.evaluators.store.definition import Cost, changes
from dfopt.evaluators.store.description import restore_problem
from dfopt.evaluators.store.entries import Asked, Closing, Entry, Evaluation, Opening

if TYPE_CHECKING:
    from dfopt.core.evidence.uncertainty import Errors

Milestone = Best[Evaluation]
#: The first successes and the latest that are looked at.
EARLY, RECENT = 50, 3000
#: The origins of a point that is known already.
AGAIN = (RECHECK, REPEAT, CONFIRMATION)


def still_out(asked: Iterable[Asked], evaluations: Sequence[Evaluation], problem: Problem) -> list[Asked]:
    """Those that have no result, and that the problem as it now stands allows."""
    told, space = {evaluation.trial for evaluation in evaluations}, Space(problem)
    return [e for e in asked if e.trial not in told and space.admits(e.x) and problem.ruled_out(e.x) is None]


class Digest(Goal[Evaluation]):
    """It adds counts and times to the goal, which alone says which point is best."""

    def __init__(self, opening: Opening, entries: Iterable[Entry] = (), problem: Problem | None = None) -> None:
        super().__init__(problem or restore_problem(opening.problem), opening.setting("stochastic"))
        #: The latest, whose problem and settings are the run's.
        self.opening = opening
        self.evaluations: list[Evaluation] = []
        #: What each design came to, with the row that settled it. With cases or fidelities, only some are settled.
        self.designs: list[Evaluation] = []
        self.design_rows: list[int] = []
        self.ledger = None if self.problem.runs is None else Ledger(self.problem, self.is_stochastic)
        #: When each evaluation ended, in seconds of the run. The pauses between invocations do not count.
        self.ends: list[float] = []
        self.seconds = 0.0
        self.iterations = self.cut = 0
        #: What had been taken from the budget after each evaluation.
        self.charges: list[float] = []
        self.failures: Counter[str] = Counter()
        #: By trial, each point that was ever handed out to be told.
        self.asked: dict[int, Asked] = {}
        #: Set unless the last invocation is live or was killed.
        self.closing: Closing | None = None
        #: The first start. Its objective is NaN if it failed.
        self.start: Milestone | None = None
        #: Files that have changed under every evaluation, and that no invocation has yet taken up.
        self.edited: list[str] = []
        #: The parts of the problem that changed last, and the evaluations since.
        self.changed: tuple[str, ...] = ()
        self.since_change = 0
        #: The Unix time at which the last invocation began, and the run's seconds then.
        self._clock: tuple[float, float] | None = None
        #: Whether that invocation had the present problem, so that what it believed still holds.
        self._is_current = True
        #: For each design: what proposed it, and the files that have changed since any of its true runs.
        self._provenance: dict[bytes, tuple[str, tuple[str, ...]]] = {}
        self._errors: tuple[int, Errors | None] = (0, None)
        for entry in entries:
            self.take(entry)

    def take(self, entry: Entry) -> None:
        self.closing = entry if isinstance(entry, Closing) else None
        if isinstance(entry, Opening):
            self._clock = entry.time, self.seconds
            self._is_current = not changes(entry, self.opening, Cost.JUDGEMENT, Cost.LAYOUT)
        elif isinstance(entry, Asked):
            self.asked[entry.trial] = entry
        elif isinstance(entry, Closing):
            self._reach(entry.time)
            self.iterations = entry.iterations
            self.believe(entry.belief if self._is_current else {})
        else:
            self._take_evaluation(entry)

    @property
    def spent(self) -> int:
        """Cheap runs may leave a fraction, which counts as a whole one once it is a half."""
        return int(self.charges[-1] + 0.5) if self.charges else 0

    @property
    def stop_reason(self) -> str | None:
        return (self.closing.stop_reason or None) if self.closing else None

    @property
    def pending(self) -> list[Asked]:
        return still_out(self.asked.values(), self.evaluations, self.problem) if self.asked else []

    @property
    def stale(self) -> Counter[str]:
        """By file, the evaluations that were made before its last edit."""
        return Counter(name for evaluation in self.evaluations for name in evaluation.stale)

    @property
    def stale_best(self) -> list[str]:
        """The files that have changed since the best point was evaluated."""
        names = [name for best in self.answer for name in best.observation.stale]
        return list(dict.fromkeys([*names, *self.edited])) if self.best else []

    @property
    def fit_errors(self) -> Errors | None:
        """Those of a fit's parameters."""
        if self._errors[0] != len(self.evaluations):
            with OneThread():
                self._errors = len(self.evaluations), self.errors()
        return self._errors[1]

    @property
    def early(self) -> list[Evaluation]:
        """The first successes, which show how much each output varies."""
        return list(itertools.islice(self.successes(self.designs), EARLY))

    @property
    def recent(self) -> list[Evaluation]:
        """The latest successes that are not stale, in order."""
        return [*itertools.islice(self.successes(e for e in reversed(self.designs) if not e.stale), RECENT)][::-1]

    def samples(self, columns: Sequence[int]) -> tuple[Matrix, Matrix]:
        """The first and the latest points at which these outputs have true values, and those values."""
        designs = [e for e in (*self.early, *self.recent) if not e.stale]
        x = np.array([e.x for e in designs]).reshape(-1, len(self.problem.variables))
        values = np.array([[e.outcome.values[at] for at in columns] for e in designs]).reshape(-1, len(columns))
        is_true = [all(math.isfinite(v) and not is_penalty(abs(v)) for v in row) for row in values.tolist()]
        return x[np.array(is_true, dtype=bool)], values[np.array(is_true, dtype=bool)]

    def successes(self, evaluations: Iterable[Evaluation]) -> Iterator[Evaluation]:
        """Of a point that was drawn again, the first draw stands for it."""
        return (e for e in evaluations if e.origin not in AGAIN and self.score(e) is not FAILED)

    def score(self, observation: Observation) -> Score:
        is_partial = isinstance(observation, Evaluation) and observation.is_partial
        return FAILED if is_partial else super().score(observation)

    def best_after(self, spent: int) -> Milestone | None:
        """The best point when only this much of the budget had been spent."""
        position = bisect.bisect_right(self.milestones, spent, key=lambda milestone: milestone.time)
        return self.milestones[position - 1] if position else None

    def _take_evaluation(self, evaluation: Evaluation) -> None:
        row, failure = len(self.evaluations), evaluation.outcome.failure
        self.evaluations.append(evaluation)
        self.ends.append(self._reach(evaluation.started + evaluation.seconds))
        self.iterations = max(self.iterations, evaluation.iteration)
        self.charges.append(round(sum(self.charges[-1:]) + evaluation.charge, 6))
        if failure and evaluation.counted:
            self.failures[failure] += 1
        self.changed = evaluation.changed or self.changed
        self.since_change = 0 if evaluation.changed else self.since_change + 1
        self.cut += evaluation.outcome.is_cut
        if evaluation.is_partial or evaluation.outcome.is_cut:
            return
        if (design := self._settled(evaluation)) is not None:
            self._take_design(design, row)
        self.believe(evaluation.belief if evaluation.belief and self._is_current else {})

    def _settled(self, evaluation: Evaluation) -> Evaluation | None:
        """The design as one evaluation, if this run completes it. It is stale if any of its runs is."""
        if self.ledger is None or self.problem.runs is None:
            return evaluation
        slot, key = self.problem.runs.slot(evaluation.constants), evaluation.x.tobytes()
        if slot is None or evaluation.origin == RECHECK:
            return None
        origin, stale = self._provenance.get(key, (evaluation.origin, ()))
        stale = tuple(dict.fromkeys(stale + evaluation.stale)) if slot.level == self.problem.runs.levels - 1 else stale
        self._provenance[key] = origin, stale
        if (outcome := self.ledger.add(evaluation.x, slot, evaluation.outcome)) is None:
            return None
        origin = evaluation.origin if evaluation.origin in AGAIN else origin
        return replace(evaluation, outcome=outcome, origin=origin, stale=stale, constants={})

    def _take_design(self, design: Evaluation, row: int) -> None:
        self.designs.append(design)
        self.design_rows.append(row)
        if design.origin != RECHECK:
            # A round of the `sync` schedule is told in the order of asking, whichever answer came first.
            order = design.trial if self.opening.settings.get("schedule") == "sync" else row
            self.add(design, row=row, time=self.spent, order=order)
        if self.start is None and design.x.tobytes() == self.problem.starts[0].tobytes():
            self.start = self.judge(design, row, self.spent)

    def _reach(self, time: float) -> float:
        """The run's seconds at a Unix time."""
        seconds = 0.0 if self._clock is None else max(time - self._clock[0] + self._clock[1], 0.0)
        self.seconds = max(self.seconds, seconds)
        return seconds
