"""The story of a run in little memory, taken in one evaluation at a time."""

from __future__ import annotations

import bisect
import math
from collections import Counter, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.evidence import CONFIRMATION, REPEAT
from dfopt.core.evidence.exclusion import Exclusion
from dfopt.core.evidence.front import Front
from dfopt.core.problem import Problem
from dfopt.core.problem.outputs import violation
from dfopt.core.space import Space
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.coverage import Coverage
from dfopt.evaluators.run.outage import RECHECK
from dfopt.evaluators.run.session import Session
from dfopt.evaluators.store.entries import Evaluation

if TYPE_CHECKING:
    from dfopt.core.evidence.uncertainty import Errors

EARLY, RECENT = 50, 3000


class Score(NamedTuple):
    """Sorts evaluations from best to worst, as the optimizer does. `f` is the objective, negated if maximized."""

    h_extreme: float
    h: float
    f: float

    @property
    def violation(self) -> float:
        return self.h + self.h_extreme


FAILED = Score(math.inf, math.inf, math.inf)


@dataclass(frozen=True, slots=True, eq=False)
class Milestone:
    """An evaluation that was the best when it came."""

    evaluation: Evaluation
    score: Score
    objective: float
    #: Its place among all evaluations, from 0, and how many of the budget had then been spent.
    row: int
    spent: int

    @property
    def feasible(self) -> bool:
        return self.score.violation == 0


class Digest:
    def __init__(self, problem: Problem, in_rounds: bool = False, is_stochastic: bool = False) -> None:
        self.problem = problem
        #: None until a Python function's first answer has told what its outputs are.
        self.outputs = problem.outputs
        self.rows = 0
        self.spent = 0
        self.busy_seconds = 0.0
        self.failures: Counter[str] = Counter()
        #: What the first failure of each cause said.
        self.details: dict[str, str] = {}
        #: Once there is a front, they are the points that joined it.
        self.milestones: list[Milestone] = []
        #: The first start. Its objective is NaN if it failed.
        self.start: Milestone | None = None
        #: The first successes, which show how much each output varies.
        self.early: list[Evaluation] = []
        self.coverage = Coverage(problem)
        #: By file, the evaluations that were made before its last edit.
        self.stale: Counter[str] = Counter()
        #: Files that have changed under every evaluation, and that no invocation has yet taken up.
        self.edited: list[str] = []
        #: What the parameter file now states otherwise, as a sentence.
        self.outdated = ""
        #: The parts of the problem that changed last, and the evaluations since.
        self.changed: tuple[str, ...] = ()
        self.since_change = 0
        #: Evaluations that lack a constraint which was added since.
        self.partial = 0
        #: Under `stochastic`, that of the best objective; NaN while it is not known.
        self.standard_error: float | None = math.nan if is_stochastic else None
        #: The evaluations within the bounds, where each has residuals or the space is small enough to exhaust.
        self._kept: dict[bytes, Evaluation] = {}
        self._is_believing = False
        #: The latest successes, from which the variables' effects are told.
        self.recent: deque[Evaluation] = deque(maxlen=RECENT)
        #: Empty unless there are several objectives. Its times are evaluations of the budget.
        self.front: Front[Milestone] = Front(problem.front_objectives)
        self.exclusion = None if problem.keep_away is None else Exclusion(problem)
        #: Under `keep_away`, every point that may yet become the best.
        self._candidates: list[Milestone] = []
        self._space = Space(problem)
        #: How many points there are, if all variables are discrete.
        self.size = self._space.size
        self._in_rounds = in_rounds
        self._start_key = problem.starts[0].tobytes()

    @classmethod
    def of(cls, session: Session, evaluations: Iterable[Evaluation] = ()) -> Digest:
        digest = cls(session.problem, session.settings.schedule == "sync", session.settings.stochastic)
        for evaluation in evaluations:
            digest.add(evaluation)
        return digest

    @property
    def best(self) -> Milestone | None:
        """Of a front, its balanced point."""
        return self.front.balanced if self.front else self.milestones[-1] if self.milestones else None

    @property
    def stale_best(self) -> list[str]:
        """The files that have changed since the best point was evaluated."""
        names = [name for milestone in self.answer for name in milestone.evaluation.stale]
        return list(dict.fromkeys([*names, *self.edited])) if self.milestones else []

    @property
    def answer(self) -> list[Milestone]:
        """The front by its first objective, or else the best point if there is one."""
        return [self.front.members[at] for at in self.front.order] if self.front else self.milestones[-1:]

    def best_after(self, spent: int) -> Milestone | None:
        """The best point when only this much of the budget had been spent."""
        position = bisect.bisect_right(self.milestones, spent, key=lambda milestone: milestone.spent)
        return self.milestones[position - 1] if position else None

    def add(self, evaluation: Evaluation) -> Score:
        outcome = evaluation.outcome
        self.rows += 1
        if evaluation.counted:
            self.spent += 1
            self.busy_seconds += evaluation.seconds
            if outcome.failure:
                self.failures[outcome.failure] += 1
                self.details.setdefault(outcome.failure, outcome.detail)
        self.stale.update(evaluation.stale)
        self.partial += evaluation.is_partial
        self.changed = evaluation.changed or self.changed
        self.since_change = 0 if evaluation.changed else self.since_change + 1
        if evaluation.is_partial:
            return FAILED
        score = self.score(evaluation)
        if not evaluation.changed:
            self.believe(evaluation.belief)
        if evaluation.origin in (RECHECK, REPEAT, CONFIRMATION):  # a known point, whose first draw stands for it
            return score
        has_residuals = outcome.curves is not None or bool(self.outputs and self.outputs.residuals)
        is_kept = has_residuals or self.size < math.inf or self.standard_error is not None
        if is_kept and self._space.admits(evaluation.x):
            self._kept.setdefault(evaluation.x.tobytes(), evaluation)
        self.coverage.add(evaluation, self.milestones[-1].evaluation if self.milestones else None)
        self.recent += [evaluation] if score is not FAILED and not evaluation.stale else []
        if score is not FAILED and len(self.early) < EARLY:
            self.early.append(evaluation)
        if self.exclusion is not None and self._space.admits(evaluation.x):
            if self.exclusion.add(evaluation.x, outcome, None if score is FAILED else self.outputs):
                self._judge_again()
            score = self.score(evaluation)
        milestone = self._milestone(evaluation, score, self.rows - 1, self.spent)
        if self.start is None and evaluation.x.tobytes() == self._start_key:
            self.start = milestone
        if score is not FAILED and not self._is_believing:
            self._consider(milestone)
        return score

    def _consider(self, milestone: Milestone) -> None:
        evaluation = milestone.evaluation
        may_join = bool(self.problem.front_objectives) and milestone.feasible
        is_best = not self.front and self._beats_best(milestone)
        # Bounds may have been narrowed since, and a point outside them is no answer.
        if not (may_join or is_best or self.exclusion) or not self._space.admits(evaluation.x):
            return
        if self.exclusion is not None:
            self._candidates.append(milestone)
        if may_join and self.outputs is not None:
            order = evaluation.trial if self._in_rounds else milestone.row
            is_best |= self.front.add(self.outputs.minimized(evaluation.outcome.values), milestone, self.spent, order)
        if is_best:
            self.milestones.append(milestone)

    def _judge_again(self) -> None:
        """A failure or a jump has come to light. If it is near the best point, the story is told anew."""
        if (best := self.best) is not None and self.score(best.evaluation) != best.score:
            candidates, self._candidates, self.milestones = self._candidates, [], []
            for each in candidates:
                self._candidates.append(each)
                if self._beats_best(each):  # a score can only have worsened
                    self._candidates[-1] = each = replace(each, score=self.score(each.evaluation))
                    self.milestones += [each] if self._beats_best(each) else []

    def believe(self, belief: Mapping[str, Any]) -> None:
        """Under `stochastic`, the best point is the one believed so, and its values are estimates."""
        if not belief or self.standard_error is None:
            return
        if (first := self._kept.get(np.array(belief["x"], dtype=float).tobytes())) is None:
            return
        values, self._is_believing = tuple(belief["values"]), True
        self.standard_error = math.nan if belief["standard_error"] is None else belief["standard_error"]
        evaluation = replace(first, outcome=replace(first.outcome, values=values))
        score, row, spent = self.score(evaluation), self.rows - 1, self.spent
        if (last := self.best) is not None and last.evaluation.x is first.x:
            row, spent = self.milestones.pop().row, last.spent
        self.milestones.append(self._milestone(evaluation, score, row, spent))

    def _milestone(self, evaluation: Evaluation, score: Score, row: int, spent: int) -> Milestone:
        objective = math.nan if score is FAILED else -score.f if self.problem.maximize else score.f
        return Milestone(evaluation, score, objective, row, spent)

    @property
    def is_exhausted(self) -> bool:
        return len(self._kept) >= self.size

    @property
    def best_fit(self) -> Evaluation | None:
        """The best evaluation as it came, if it may have residuals."""
        return self._kept.get(self.best.evaluation.x.tobytes()) if self.best else None

    def fits(self) -> list[tuple[Vector, Vector]]:
        """Each point whose residuals are known, and those."""
        outputs, sound = self.outputs, [e for e in self._kept.values() if not e.outcome.failure]
        pairs = [(e.x, outputs.residuals_of(e.outcome)) for e in sound] if outputs else []
        return [(x, residuals) for x, residuals in pairs if residuals is not None]

    @cached_property
    def errors(self) -> Errors | None:
        """Those of the fitted parameters. Ask only once every evaluation is in."""
        if self.best is None or not (fits := self.fits()):
            return None
        from dfopt.core.evidence.uncertainty import parameter_errors

        with np.errstate(all="ignore"), OneThread():
            return parameter_errors(self.problem, self.best.evaluation.x, fits)

    def score(self, evaluation: Evaluation) -> Score:
        values = evaluation.outcome.values
        if evaluation.outcome.failure or evaluation.is_partial:
            return FAILED
        self.outputs = self.outputs or self.problem.outputs_for(len(values))
        if len(values) != len(self.outputs.items):
            return FAILED
        f, c = self.outputs.standard_form(values, self.exclusion.nearness_of(evaluation.x) if self.exclusion else -1.0)
        if max(c.tolist(), default=0) <= 0:
            return Score(0.0, 0.0, f)
        extreme = self.outputs.extreme
        return Score(violation(c[extreme]), violation(c[~extreme]), f)

    def _beats_best(self, milestone: Milestone) -> bool:
        best, evaluation, score = self.best, milestone.evaluation, milestone.score
        if best is None or score != best.score:
            return best is None or score < best.score
        # A round of the `sync` schedule is told in the order of asking, whichever answer came first.
        return self._in_rounds and evaluation.trial < best.evaluation.trial
