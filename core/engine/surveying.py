"""Spends a few evaluations on a fit's slopes once it has settled, so that its standard errors can be trusted."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.evidence.survey import ORIGIN, Survey
from dfopt.core.methods.protocol import Algorithm, Context, Proposal, Record

#: A fit has settled once n + 4 evaluations lower the sum by less than this share of one residual's variance.
SETTLED = 0.05
#: No survey begins until the search has had so many times as many evaluations as all earlier surveys.
PATIENCE = 3


class Surveying:
    def __init__(self, context: Context, method: Algorithm) -> None:
        self._context, self._method = context, method
        self._survey: Survey | None = None
        self._spent = 0
        #: The best record when a survey was last considered.
        self._considered: Record | None = None
        self.finished = False

    def propose(self) -> Proposal | None:
        proposal = self._survey_point() or self._method.propose()
        if proposal is None and self._method.finished:
            proposal = self._survey_point()
        self.finished = proposal is None and self._method.finished and self._survey is None
        return proposal

    def observe(self, record: Record) -> None:
        self._method.observe(record)

    def _survey_point(self) -> Proposal | None:
        context, goal = self._context, self._context.goal
        if self._survey is None and self._is_due():
            self._considered = context.best
            if goal.best is not None and goal.surveyed() is None:
                self._survey = Survey(goal.problem, goal.best.x, goal.residuals_at)
        if (survey := self._survey) is None:
            return None
        wanted = [self._located(x) for x in survey.wanted() or self._last_step(survey)]
        if (proposal := next(filter(context.is_new, wanted), None)) is not None:
            self._spent += 1
        elif not any(each.key in context.pending for each in wanted):
            self._survey = None
        return proposal

    def _is_due(self) -> bool:
        history, best = self._context.history, self._context.best
        if best is self._considered or (residuals := history.residuals.get(best.row)) is None or not best.feasible:
            return False
        if (spare := len(residuals) - len(best.z)) <= 0 or len(history) < (PATIENCE + 1) * self._spent:
            return False
        earlier = [row for row in history.improvements if row < len(history) - len(best.z) - 4][-1:]
        return self._method.finished or any(abs(history[row].f - best.f) <= SETTLED * best.f / spare for row in earlier)

    def _last_step(self, survey: Survey) -> list[Vector]:
        """A Gauss–Newton step on the measured slopes, since roughness may have stopped the search short."""
        goal = self._context.goal
        if (found := survey.at(survey.center)) is None or (residuals := goal.residuals_at(survey.center)) is None:
            return []
        scales = np.linalg.norm(found[0], axis=0) + 1e-300
        if not np.isfinite(scales).all():
            return []
        x = survey.center - np.linalg.lstsq(found[0] / scales, residuals, rcond=1e-3)[0] / scales
        return [x] if np.isfinite(x).all() and self._context.space.admits(x) else []

    def _located(self, x: Vector) -> Proposal:
        return Proposal(self._context.space.encode(x, self._context.best.z), x, x.tobytes(), ORIGIN)
