"""The optimizer within its limits: it counts evaluations, keeps the schedule, and knows when to stop."""

from __future__ import annotations

from collections import deque

from threadpoolctl import ThreadpoolController

from dfopt.core.context import Surrogate
from dfopt.core.engine import Engine
from dfopt.core.outcome import Outcome, Trial
from dfopt.core.problem import Problem
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.storage.entries import Evaluation


class Session:
    def __init__(self, problem: Problem, settings: Settings, width: int, surrogate: Surrogate | None = None) -> None:
        self.problem = problem
        self.settings = settings
        self.width = width
        self.engine = Engine(problem, settings, width, surrogate)
        self.evaluations = 0
        self.failures = 0
        self._blas = ThreadpoolController().select(user_api="blas")
        self._asks = 0
        self._earlier_iterations = 0
        self._unanswered: dict[int, Trial] = {}
        #: Asked for, and not yet handed out.
        self._backlog: deque[Trial] = deque()
        #: On the `sync` schedule, answers wait here until their round is complete.
        self._round: list[tuple[Trial, Outcome]] = []

    @property
    def iterations(self) -> int:
        done = self._earlier_iterations + self.engine.context.iterations
        return min(done, max(self.settings.max_iterations or done, self._earlier_iterations))

    @property
    def in_flight(self) -> int:
        return len(self._unanswered) - len(self._backlog)

    @property
    def stop_reason(self) -> str | None:
        """Why no further point will be handed out, if that is so."""
        settings, best = self.settings, self.engine.best
        if settings.target is not None and best is not None and best.feasible:
            gap = settings.target - best.objective if self.problem.maximize else best.objective - settings.target
            if gap <= 0:
                return "target"
        if settings.max_evaluations is not None and self.evaluations >= settings.max_evaluations:
            return "max_evaluations"
        if settings.max_iterations is not None and self.iterations >= settings.max_iterations:
            return "max_iterations"
        return self.engine.stop_reason

    def take(self, count: int) -> list[Trial]:
        """Up to `count` points to evaluate, within the budget."""
        if self.settings.max_evaluations is not None:
            count = min(count, self.settings.max_evaluations - self.evaluations - self.in_flight)
        if count <= 0 or self.stop_reason:
            return []
        if not self._backlog:  # points that a killed run left unanswered go out alone, as they were
            with self._blas.limit(limits=1):
                while len(self._backlog) < count and self._ask() and not self.stop_reason:
                    pass
        if self.stop_reason and self._backlog:  # the last ask began an iteration past the limit
            count = min(count, len(self._backlog) - 1)
        return [self._backlog.popleft() for _ in range(min(count, len(self._backlog)))]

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
        )

    def tell(self, evaluation: Evaluation) -> None:
        self._count(evaluation)
        self._round.append((self._unanswered.pop(evaluation.trial), evaluation.outcome))
        if self.settings.schedule == "async" or not self._unanswered:
            self.end_round()

    def end_round(self) -> None:
        for trial, outcome in sorted(self._round, key=lambda answered: answered[0].number):
            self.engine.tell(trial, outcome)
        self._round.clear()

    def absorb(self, evaluation: Evaluation) -> None:
        """Take an evaluation from before this sequence began."""
        self._count(evaluation)
        self._earlier_iterations = max(self._earlier_iterations, evaluation.iteration)
        self.engine.absorb(evaluation.x, evaluation.outcome)

    def replay(self, evaluations: list[Evaluation]) -> bool:
        """Repeat a journalled sequence. False if the optimizer now asks otherwise; this session is then spoilt."""
        with self._blas.limit(limits=1):
            for evaluation in evaluations:
                for _ in range(min(evaluation.asks - self._asks, 1_000_000)):
                    self._ask()
                trial = self._unanswered.get(evaluation.trial)
                if trial is None or trial.x.tobytes() != evaluation.x.tobytes():
                    return False
                self._backlog.remove(trial)
                self.tell(evaluation)
        return True

    def _ask(self) -> bool:
        self._asks += 1
        trial = self.engine.ask()
        if trial is not None:
            self._unanswered[trial.number] = trial
            self._backlog.append(trial)
        return trial is not None

    def _count(self, evaluation: Evaluation) -> None:
        if evaluation.counted:
            self.evaluations += 1
            self.failures += evaluation.outcome.failure is not None
