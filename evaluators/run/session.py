"""The optimizer within its limits: it counts evaluations, keeps the schedule, and knows when to stop."""

from __future__ import annotations

import math
from collections import OrderedDict, deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from dfopt.core.arrays import Vector
from dfopt.core.engine import Engine
from dfopt.core.evidence import Best, Goal, Observation
from dfopt.core.methods.protocol import Surrogate
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Trial
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.outage import RECHECK, OutageWatch
from dfopt.evaluators.store.entries import Evaluation

#: The origins of a point whose failure was withdrawn, and of one that the user listed.
RETRY, SWEEP = "retry", "sweep"
MAX_ASKS = 100_000  # between two answers of a journal


class _Asked(NamedTuple):
    trial: Trial
    #: Iterations that were complete once it had been asked for.
    iteration: int


class Session:
    """Like the engine, a pure function of the order of its asks and tells. Trials are numbered through the whole run.

    With `watchful`, it spends an evaluation on a known point when a streak of failures looks like an outage.
    """

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        width: int,
        surrogate: Surrogate | None = None,
        watchful: bool = False,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.width = width
        self.engine = Engine(problem, settings, width, surrogate)
        self.evaluations = 0
        self.failures = 0
        #: By point, the files that have been edited since it was evaluated.
        self.stale: dict[bytes, tuple[str, ...]] = {}
        #: What a run that has ended believed. Its evaluations, taken in afresh, may lead to another point.
        self.final_belief: dict[str, Any] = {}
        #: By an output's name, what is left of `max_total`.
        self._allowances = dict(settings.max_total or {})
        self._watch = OutageWatch()
        self._watchful = watchful
        self._asks = 0
        self._last_number = 0
        self._earlier_iterations = 0
        #: Whether the last ask gave nothing. Another would not either, until something is told.
        self._is_waiting = False
        #: By the numbers that the workers see, each as it was proposed.
        self._unanswered: dict[int, Trial] = {}
        #: Those of them that have not been handed out.
        self._backlog: OrderedDict[int, _Asked] = OrderedDict()
        #: On the `sync` schedule, answers wait here until their round is complete.
        self._round: list[tuple[Trial, Evaluation]] = []
        self._retries: deque[Vector] = deque()
        self._untold_retries = 0
        self._is_sweep = False

    @property
    def iterations(self) -> int:
        done = self._all_iterations
        return min(done, max(self.settings.max_iterations or done, self._earlier_iterations))

    @property
    def goal(self) -> Goal[Observation]:
        self.engine.goal.believe(self.belief)
        return self.engine.goal

    @property
    def best(self) -> Best[Observation] | None:
        return self.goal.best

    @property
    def belief(self) -> dict[str, Any]:
        """As it is journalled. Empty unless the blackbox is stochastic."""
        return self.final_belief or self.engine.belief

    @property
    def in_flight(self) -> int:
        return len(self._unanswered) - len(self._backlog)

    @property
    def is_over_budget(self) -> bool:
        return self._budget_left < 0

    @property
    def is_failing(self) -> bool:
        """Whether even a point that had worked has failed."""
        return self._watch.is_confirmed

    @property
    def stop_reason(self) -> str | None:
        """Why no further point will be handed out, if that is so."""
        if self.is_failing:
            return "failing"
        # What a killed run had asked for is finished, as it would have been without the kill.
        return None if self._can_hand_out else self._limit_reached or self.engine.stop_reason

    def take(self, count: int) -> list[Trial]:
        """Up to `count` points to evaluate, within the budget."""
        if self.stop_reason:
            return []
        if not self._backlog and not self._is_waiting:  # points that a killed run left go out alone, as they were
            with OneThread():
                while len(self._backlog) < min(count, self._budget_left) and not self._limit_reached and self._ask():
                    pass
        trials: list[Trial] = []
        while len(trials) < count and self._can_hand_out:
            trials.append(self._backlog.popitem(last=False)[1].trial)
        return trials

    def entry(self, answer: Answer) -> Evaluation:
        """The answer as it is journalled, and then told."""
        trial = answer.trial
        return Evaluation(
            trial.x,
            self.engine.screen(answer.outcome),
            trial.origin,
            trial.number,
            self._asks,
            self.iterations,
            round(answer.started, 6),
            round(answer.seconds, 6),
            answer.worker,
            answer.counted,
            belief=self.belief,
        )

    def tell(self, evaluation: Evaluation) -> None:
        self._count(evaluation)
        self._round.append((self._unanswered.pop(evaluation.trial), evaluation))
        if self.settings.schedule == "async" or not self._unanswered:
            self.end_round()

    def end_round(self) -> None:
        with OneThread():
            for trial, evaluation in sorted(self._round, key=lambda answered: answered[1].trial):
                self._watch.observe(evaluation)
                if trial.origin in (RETRY, SWEEP):
                    self._untold_retries -= 1
                    self.engine.absorb(trial.x, evaluation.outcome)
                elif trial.origin != RECHECK:
                    self.engine.tell(trial, evaluation.outcome)
        self._round.clear()
        self._is_waiting = False

    def absorb(self, evaluation: Evaluation) -> None:
        """Take an evaluation from before this sequence began."""
        self._count(evaluation)
        self._is_waiting = False
        self._last_number = max(self._last_number, evaluation.trial)
        self._earlier_iterations = max(self._earlier_iterations, evaluation.iteration)
        if evaluation.is_partial:
            return
        if evaluation.stale and evaluation.x.tobytes() not in self.engine.context.history:
            self.stale[evaluation.x.tobytes()] = evaluation.stale
        self.engine.absorb(evaluation.x, evaluation.outcome)
        if evaluation.trial and evaluation.x.tobytes() in self.engine.context.history:  # ours, and within bounds
            self._watch.observe(evaluation)

    def retry(self, points: Iterable[Vector]) -> None:
        """Have these points evaluated before the optimizer is asked for any."""
        context = self.engine.context
        distinct = {x.tobytes(): x for x in points}.values()
        self._retries.extend(
            x
            for x in distinct
            if x.tobytes() not in context.history and context.space.admits(x) and self.problem.ruled_out(x) is None
        )
        self._untold_retries = len(self._retries)

    def sweep(self, points: Iterable[Vector]) -> None:
        """Have those of these points evaluated that are new, and no others. They take the place of every limit."""
        self._retries.clear()
        self.retry(points)
        self._is_sweep, self._watchful = True, False
        limits = {"max_evaluations": self.evaluations + len(self._retries) or None, "max_iterations": None}
        self.settings = self.settings.model_copy(update=limits)

    def replay(self, evaluation: Evaluation) -> bool:
        """Repeat a journalled step. False if the optimizer now asks otherwise; this session is then spoilt."""
        with OneThread():
            for _ in range(min(evaluation.asks - self._asks, MAX_ASKS)):
                self._ask()
        asked = self._backlog.pop(evaluation.trial, None)
        if asked is None or asked.trial.x.tobytes() != evaluation.x.tobytes():
            return False
        self.tell(evaluation)
        if evaluation.stale:
            self.stale[evaluation.x.tobytes()] = evaluation.stale
        return True

    @property
    def _all_iterations(self) -> int:
        return self._earlier_iterations + self.engine.context.iterations

    @property
    def _budget_left(self) -> float:
        return (self.settings.max_evaluations or math.inf) - self.evaluations - self.in_flight

    @property
    def _can_hand_out(self) -> bool:
        if not self._backlog or self._budget_left <= 0:
            return False
        return next(iter(self._backlog.values())).iteration < (self.settings.max_iterations or math.inf)

    @property
    def _limit_reached(self) -> str | None:
        settings = self.settings
        if self._is_sweep:
            return None if self._retries else "swept"
        if settings.target is not None and (best := self.engine.best) is not None and best.feasible:
            gap = settings.target - best.objective if self.problem.maximize else best.objective - settings.target
            if gap + 2 * (best.standard_error or 0) <= 0:
                return "target"
        if settings.max_evaluations is not None and self.evaluations >= settings.max_evaluations:
            return "max_evaluations"
        if any(allowance <= 0 for allowance in self._allowances.values()):
            return "max_total"
        if settings.max_iterations is not None and self._all_iterations >= settings.max_iterations:
            return None if self._untold_retries else "max_iterations"
        return None

    def _ask(self) -> bool:
        self._asks += 1
        if not self._is_sweep:
            self.engine.wind_up(self._budget_left - len(self._backlog), self.settings.max_evaluations or 0)
        trial = self._propose()
        self._is_waiting = trial is None
        if trial is not None:
            number = self._last_number = self._last_number + 1
            iteration = 0 if trial.origin in (RETRY, RECHECK) else self._all_iterations
            self._unanswered[number] = trial
            self._backlog[number] = _Asked(Trial(number, trial.x, trial.origin), iteration)
        return trial is not None

    def _propose(self) -> Trial | None:
        if self._watchful and (witness := self._watch.recheck()) is not None:
            return Trial(0, witness, RECHECK)
        if self._retries:
            return Trial(0, self._retries.popleft(), SWEEP if self._is_sweep else RETRY)
        return None if self._untold_retries else self.engine.ask()  # it could propose one of them again

    def _count(self, evaluation: Evaluation) -> None:
        if evaluation.counted:
            self.evaluations += 1
            self.failures += evaluation.outcome.failure is not None
        if self._allowances and (evaluation.counted or evaluation.trial):
            values = evaluation.outcome.values
            for output, value in zip(self.problem.outputs_for(len(values)).items, values, strict=False):
                if output.name in self._allowances and math.isfinite(value):
                    self._allowances[output.name] -= value
