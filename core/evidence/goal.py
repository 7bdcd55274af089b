"""How observations make a design's value, and the one owner of the answer."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from dfopt.core.arrays import Matrix, Vector
from dfopt.core.evidence.answer import FAILED, Best, Score
from dfopt.core.evidence.exclusion import Exclusion
from dfopt.core.evidence.front import Front
from dfopt.core.evidence.means import mean_outcome
from dfopt.core.evidence.observations import Evidence, Observation, Observed
from dfopt.core.evidence.survey import Survey
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.outputs import violation
from dfopt.core.space import Space

if TYPE_CHECKING:
    from dfopt.core.evidence.uncertainty import Errors

#: Slopes are looked for around so many of the latest best designs.
SURVEYED = 100


class Goal(Generic[Observed]):
    """Takes observations one at a time, from the engine or from a journal. It passes over points that `admits` refuses.

    Under `stochastic` the luckiest draw is no answer, so once it has been told a belief, that is the answer.
    """

    def __init__(self, problem: Problem, is_stochastic: bool = False, admits: Callable[[Vector], bool] | None = None):
        self.problem, self.is_stochastic = problem, is_stochastic
        #: None until the first success has told what they are.
        self.outputs = problem.outputs
        self.observations = 0
        #: It is filled only where more than the best design may come to matter: noise, `keep_away` and fits.
        self.evidence: Evidence[Observed] = Evidence()
        self.exclusion = None if problem.keep_away is None else Exclusion(problem)
        #: Each was the best when it came. Once there is a front, they are the designs that joined it.
        self.milestones: list[Best[Observed]] = []
        #: Empty unless there are several objectives.
        self.front: Front[Best[Observed]] = Front(problem.front_objectives)
        self.admits = admits or self._space.admits
        self._belief: Mapping[str, Any] = {}
        self._row = self._time = self._order = -1

    @cached_property
    def _space(self) -> Space:
        return Space(self.problem)

    @property
    def best(self) -> Best[Observed] | None:
        """The best feasible design, or else the least infeasible. Of a front, its balanced one."""
        return self.front.balanced if self.front else self.milestones[-1] if self.milestones else None

    @property
    def answer(self) -> list[Best[Observed]]:
        """The front by its first objective, or else the best design if there is one."""
        return [self.front.members[at] for at in self.front.order] if self.front else self.milestones[-1:]

    @property
    def inactive(self) -> set[str]:
        """The variables that do not matter in the best design."""
        if self.best is None:
            return set()
        return set(itertools.compress(self.problem.variables, ~self.problem.dependence.active(self.best.x)))

    @property
    def residuals(self) -> Vector | None:
        """Those of the best design, where the objective is the sum of their squares."""
        return self.outputs.residuals_of(self.best.observation.outcome) if self.best and self.outputs else None

    def errors(self) -> Errors | None:
        """The standard errors of a fit's parameters."""
        if self.best is None or self.outputs is None or self.residuals is None:
            return None
        from dfopt.core.evidence.uncertainty import Errors, parameter_errors, surveyed_errors  # SciPy is slow to import

        if "errors" in self._belief:
            return Errors(**self._belief["errors"])
        if (found := self.surveyed()) is not None:
            with np.errstate(all="ignore"):
                return surveyed_errors(self.problem, self.best.x, self.residuals, *found, bool(self.best.constraints))
        designs = [design for design in self.evidence.designs if design.draws]
        pairs = [(d.first.x, self.outputs.residuals_of(mean_outcome(self.outputs, d.draws))) for d in designs]
        with np.errstate(all="ignore"):
            return parameter_errors(self.problem, self.best.x, [(x, r) for x, r in pairs if r is not None])

    def residuals_at(self, x: Vector) -> Vector | None:
        """None where there can be none. It raises KeyError for a point that has yet to be evaluated."""
        if (design := self.evidence.find(x.tobytes())) is not None:
            return self.outputs.residuals_of(design.draws[0]) if design.draws and self.outputs else None
        if self._space.admits(x) and self.problem.ruled_out(x) is None:
            raise KeyError(x)
        return None

    def surveyed(self) -> tuple[Matrix, Matrix] | None:
        """The residuals' Jacobian at the best design and its errors, if they were measured near enough."""
        centers = [design.first.x for design in self.evidence.designs if design.was_best]
        for center in reversed(centers[-SURVEYED:]) if self.best and not self.is_stochastic else ():
            if self.residuals_at(center) is not None:
                survey = Survey(self.problem, center, self.residuals_at)
                with np.errstate(all="ignore"):
                    if not survey.wanted() and self.best and (found := survey.at(self.best.x)) is not None:
                        return found
        return None

    def standard_form(self, observation: Observation) -> tuple[float, Vector]:
        """Of a success, as things stand: under `keep_away`, a later one may raise its last constraint."""
        assert self.outputs is not None
        nearness = self.exclusion.nearness_of(observation.x) if self.exclusion else -1.0
        return self.outputs.standard_form(observation.outcome.values, nearness)

    def _outputs_of(self, observation: Observation) -> Outputs | None:
        """None unless it is a success with as many numbers as there are outputs."""
        if (outcome := observation.outcome).failure or outcome.is_cut:
            return None
        self.outputs = self.outputs or self.problem.outputs_for(len(outcome.values))
        return self.outputs if len(outcome.values) == len(self.outputs.items) else None

    def score(self, observation: Observation) -> Score:
        if (outputs := self._outputs_of(observation)) is None:
            return FAILED
        f, c = self.standard_form(observation)
        if max(c.tolist(), default=0) <= 0:
            return Score(0.0, 0.0, f)
        return Score(violation(c[outputs.extreme]), violation(c[~outputs.extreme]), f)

    def judge(self, observation: Observed, row: int, time: int) -> Best[Observed]:
        errors = (math.nan,) * (self.problem.front_objectives or 1) if self.is_stochastic else ()
        return Best(observation, self.score(observation), self.outputs, row, time, errors)

    def add(
        self, observation: Observed, row: int | None = None, time: int | None = None, order: int | None = None
    ) -> bool:
        """Whether the answer has changed. Of equal designs, that of least `order` wins. Each default is the row."""
        self._row = row = self.observations if row is None else row
        self._time = time = row if time is None else time
        order = row if order is None else order
        self.observations += 1
        is_fit = observation.outcome.curves is not None or (self.outputs and self.outputs.residuals)
        if not (self.is_stochastic or self.exclusion or is_fit):
            return self._consider(observation, row, time, order)
        design = self.evidence.add(observation, row, time, order) if self.admits(observation.x) else None
        if design is None or design.first is not observation:
            return False
        is_retold = self._reveal(observation)
        design.was_best = not self._belief and self._consider(observation, row, time, order)
        return design.was_best or is_retold

    def believe(self, belief: Mapping[str, Any]) -> None:
        """Take a belief as it is journalled: see `means.statement`. An empty one changes nothing."""
        if not belief or belief is self._belief or not self.is_stochastic or (best := self._believed(belief)) is None:
            return
        self._belief, best = belief, replace(best, row=self._row, time=self._time)
        if self.milestones and self.milestones[-1].x is best.x:
            last = self.milestones.pop()
            best = replace(best, row=last.row, time=last.time)
        self.milestones.append(best)
        self.front = Front(self.problem.front_objectives)
        for member in filter(None, map(self._believed, belief.get("front", ()))):
            self._join_front(member, member.row)

    def _believed(self, statement: Mapping[str, Any]) -> Best[Observed] | None:
        design = self.evidence.find(np.array(statement["x"], dtype=float).tobytes())
        if design is None or not design.draws or not self._outputs_of(Observation(design.first.x, design.draws[0])):
            return None
        assert self.outputs is not None
        values = tuple(np.array(statement["values"], dtype=float).tolist())
        outcome = replace(mean_outcome(self.outputs, design.draws), values=values)
        errors = np.array(statement.get("standard_errors", [statement.get("standard_error")]), dtype=float)
        judged = self.judge(replace(design.first, outcome=outcome), design.row, design.time)
        return replace(judged, standard_errors=tuple(errors.tolist()))

    def _consider(self, observation: Observed, row: int, time: int, order: int) -> bool:
        if (score := self.score(observation)) is FAILED:
            return False
        is_best = not self.front and (not self.milestones or (score, order) < (self.milestones[-1].score, self._order))
        may_join = self.problem.front_objectives and not score.violation
        if not (is_best or may_join) or not self.admits(observation.x):  # bounds may have been narrowed since
            return False
        judged = self.judge(observation, row, time)
        if not (may_join and self._join_front(judged, order)) and not is_best:
            return False
        self.milestones.append(judged)
        self._order = order
        return True

    def _join_front(self, member: Best[Observed], order: int) -> bool:
        assert self.outputs is not None
        return self.front.add(self.outputs.minimized(member.values), member, member.time, order)

    def _reveal(self, observation: Observed) -> bool:
        """Under `keep_away`, a failure or a jump near the best design has the story told anew. True if so."""
        outputs = self._outputs_of(observation)
        if self.exclusion is None or not self.exclusion.add(observation.x, observation.outcome, outputs):
            return False
        if (best := self.best) is None or self.score(best.observation) == best.score:
            return False
        self.milestones = []
        for design in self.evidence.designs[:-1]:
            self._consider(design.first, design.row, design.time, design.order)
        return True
