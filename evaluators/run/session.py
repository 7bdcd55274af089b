"""The optimizer within its limits: it counts evaluations, keeps the schedule, and knows when to stop."""

from __future__ import annotations

import math
from collections import OrderedDict, deque
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from dfopt.core.arrays import Vector
from dfopt.core.engine.runs.choice import make_engine
from dfopt.core.evidence import CONFIRMATION, REPEAT
from dfopt.core.methods.protocol import Surrogate
from dfopt.core.problem import Problem
from dfopt.core.problem.outcome import Request
from dfopt.core.settings import Settings
from dfopt.evaluators.blackboxes import Answer
from dfopt.evaluators.run.blas import OneThread
from dfopt.evaluators.run.outage import RECHECK, OutageWatch
from dfopt.evaluators.run.tariff import Tariff
from dfopt.evaluators.store.entries import Asked, Evaluation

#: The origins of a point whose failure was withdrawn, of one that the user listed, and of one that they told unasked.
RETRY, SWEEP, TOLD = "retry", "sweep", "told"
MAX_ASKS = 100_000  # between two answers of a journal


class _Asked(NamedTuple):
    trial: Request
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
        last_number: int = 0,
    ) -> None:
        self.problem = problem
        self.settings = settings
        self.width = width
        self._tariff = Tariff(problem.runs)
        self.engine = make_engine(problem, settings, width, surrogate, self._tariff.costs)
        #: What has been taken from the budget. A cheap run counts as its share of a true one.
        self.evaluations: float = 0
        #: How often the optimizer has been asked in this sequence.
        self.asks = 0
        #: By an output's name, what is left of `max_total`.
        self._allowances = dict(settings.max_total or {})
        self._watch = OutageWatch()
        self._watchful = watchful
        self._last_number = last_number
        self._earlier_iterations = 0
        #: Whether the last ask gave nothing. Another would not either, until something is told.
        self._is_waiting = False
        #: By the numbers that the workers see, each as it was proposed.
        self.unanswered: dict[int, Request] = {}
        #: Those of them that have not been handed out.
        self._backlog: OrderedDict[int, _Asked] = OrderedDict()
        #: The numbers of all that the journal shows as handed out by earlier invocations.
        self._handed_out: set[int] = set()
        #: On the `sync` schedule, answers wait here until their round is complete.
        self._round: list[tuple[Request, Evaluation]] = []
        self._retries: deque[Request] = deque()
        self._untold_retries = 0
        self._is_sweep = False

    @property
    def iterations(self) -> int:
        done = self._all_iterations
        return min(done, max(self.settings.max_iterations or done, self._earlier_iterations))

    @property
    def pending(self) -> Iterator[Request]:
        return (replace(trial, number=number) for number, trial in self.unanswered.items())

    @property
    def in_flight(self) -> int:
        return len(self.unanswered) - len(self._backlog)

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

    def give_up(self) -> None:
        """End this invocation as failing, for a cause that no evaluation shows."""
        self._watch.is_confirmed = True

    def prepare(self, count: int) -> bool:
        """Whether there is a point to hand out. Only asking shows that, so up to `count` are asked for and held."""
        if self.stop_reason:
            return False
        if not self._backlog and not self._is_waiting:  # points that a killed run left go out alone, as they were
            with OneThread():
                while len(self._backlog) < count and self._unplanned > 0 and not self._limit_reached and self._ask():
                    pass
        return self._can_hand_out

    def take(self, count: int) -> list[Request]:
        """Up to `count` points to evaluate, within the budget."""
        trials: list[Request] = []
        if self.prepare(count):
            while len(trials) < count and self._can_hand_out:
                trials.append(self._backlog.popitem(last=False)[1].trial)
        return trials

    def leave_out(self) -> None:
        """Points that an earlier invocation handed out are still out, and are not handed out again."""
        for number in self._handed_out:
            self._backlog.pop(number, None)

    def entry(self, answer: Answer) -> Evaluation:
        """The answer as it is journalled, and then told."""
        trial, outcome = answer.trial, self.engine.screen(answer.outcome)
        if outcome.drawings and (best := self.engine.best) and best.feasible and outcome.values[-1] > best.objective:
            outcome = replace(outcome, drawings={})  # only the best fit is ever drawn
        return Evaluation(
            trial.x,
            outcome,
            trial.origin,
            trial.number or self._last_number + 1,
            self.asks,
            self.iterations,
            round(answer.started, 6),
            round(answer.seconds, 6),
            answer.worker,
            answer.counted,
            constants=dict(trial.constants),
            share=self._tariff.cost(trial.constants) % 1,
        )

    def tell(self, evaluation: Evaluation) -> None:
        if evaluation.trial not in self.unanswered:
            with OneThread():
                self.absorb(evaluation)
            return
        self._count(evaluation)
        self._backlog.pop(evaluation.trial, None)
        self._round.append((self.unanswered.pop(evaluation.trial), evaluation))
        if self.settings.schedule == "async" or not self.unanswered:
            self.end_round()

    def end_round(self) -> None:
        with OneThread():
            for trial, evaluation in sorted(self._round, key=lambda answered: answered[1].trial):
                self._watch.observe(evaluation)
                if trial.origin in (RETRY, SWEEP):
                    self._untold_retries -= 1
                    self.engine.absorb(evaluation.x, evaluation.outcome, None, evaluation.constants)
                elif trial.origin != RECHECK:
                    self.engine.tell(trial, evaluation.outcome, evaluation.x)
        self._round.clear()
        self._is_waiting = False

    def absorb(self, evaluation: Evaluation, asked: Asked | None = None) -> None:
        """Take an evaluation that this sequence has not asked for. It may answer what an earlier one had `asked`."""
        self._count(evaluation)
        self._is_waiting = False
        self._last_number = max(self._last_number, evaluation.trial)
        if not self.asks:
            self._earlier_iterations = max(self._earlier_iterations, evaluation.iteration)
        if evaluation.is_partial:
            return
        self.engine.absorb(evaluation.x, evaluation.outcome, asked.x if asked else None, evaluation.constants)
        if evaluation.trial and self.engine.context.space.admits(evaluation.x):  # ours, and within bounds
            self._watch.observe(evaluation)

    def expect(self, asked: Asked) -> None:
        """Take over a point that an earlier sequence handed out."""
        self.unanswered[asked.trial] = self.engine.expect(
            asked.x, asked.origin if asked.origin in (REPEAT, CONFIRMATION) else TOLD, asked.constants
        )
        self._backlog[asked.trial] = _Asked(Request(asked.trial, asked.x, asked.origin, asked.constants), 0)
        self._handed_out.add(asked.trial)

    def retry(self, points: Iterable[Vector]) -> None:
        """Have these points evaluated before the optimizer is asked for any."""
        context = self.engine.context
        distinct = {x.tobytes(): x for x in points}.values()
        self._retries.extend(
            Request(0, x, SWEEP if self._is_sweep else RETRY, constants)
            for x in distinct
            if context.space.admits(x) and self.problem.ruled_out(x) is None
            for constants in self.engine.lacking(x, is_wanted_whole=self._is_sweep)
        )
        self._untold_retries = len(self._retries)

    def sweep(self, points: Iterable[Vector]) -> None:
        """Have those of these points evaluated that are new, and no others. They take the place of every limit."""
        self._retries.clear()
        self.leave_out()
        self._is_sweep, self._watchful = True, False
        self.retry(points)
        limits = {"max_evaluations": math.ceil(self.evaluations) + len(self._retries) or None, "max_iterations": None}
        self.settings = self.settings.model_copy(update=limits)

    def replay(self, entry: Asked | Evaluation) -> bool:
        """Repeat a journalled step. False if the optimizer now asks otherwise; this session is then spoilt."""
        with OneThread():
            for _ in range(min(entry.asks - self.asks, MAX_ASKS)):
                self._ask()
        asked = self._backlog.get(entry.trial)
        may_lie_anywhere = entry.trial in self._handed_out or (entry.origin == TOLD and asked is None)
        if not may_lie_anywhere and (asked is None or asked.trial.x.tobytes() != entry.x.tobytes()):
            return False
        if asked is not None and asked.trial.constants != entry.constants:
            return False
        if isinstance(entry, Asked):
            self._handed_out.add(entry.trial)
        else:
            self.tell(entry)
        return True

    @property
    def _all_iterations(self) -> int:
        return self._earlier_iterations + self.engine.context.iterations

    @property
    def _budget_left(self) -> float:
        return self._unplanned + self._cost(self._backlog.keys())

    @property
    def _unplanned(self) -> float:
        """What would be left of the budget, were all that has been asked for answered."""
        return round(
            (self.settings.max_evaluations or math.inf) - self.evaluations - self._cost(self.unanswered.keys()), 6
        )

    def _cost(self, numbers: Collection[int]) -> float:
        if len(self._tariff.costs) == 1:
            return len(numbers)
        return sum(self._tariff.cost(self.unanswered[number].constants) for number in numbers)

    @property
    def _can_hand_out(self) -> bool:
        if not self._backlog or self._budget_left <= 1e-6:
            return False
        return next(iter(self._backlog.values())).iteration < (self.settings.max_iterations or math.inf)

    @property
    def _limit_reached(self) -> str | None:
        settings = self.settings
        if self._is_sweep:
            return None if self._retries else "swept"
        if settings.target is not None and (best := self.engine.best) is not None and best.feasible:
            gap = settings.target - best.objective if self.problem.maximize else best.objective - settings.target
            if gap <= 0 and self.engine.is_sure_of_target:
                return "target"
        if settings.max_evaluations is not None and self.evaluations >= settings.max_evaluations:
            return "max_evaluations"
        if any(allowance <= 0 for allowance in self._allowances.values()):
            return "max_total"
        if settings.max_iterations is not None and self._all_iterations >= settings.max_iterations:
            return None if self._untold_retries else "max_iterations"
        return None

    def _ask(self) -> bool:
        self.asks += 1
        if not self._is_sweep:
            self.engine.wind_up(self._unplanned, self.settings.max_evaluations or 0)
        trial = self._propose()
        self._is_waiting = trial is None
        if trial is not None:
            number = self._last_number = self._last_number + 1
            iteration = 0 if trial.origin in (RETRY, RECHECK) else self._all_iterations
            self.unanswered[number] = trial
            self._backlog[number] = _Asked(replace(trial, number=number), iteration)
        return trial is not None

    def _propose(self) -> Request | None:
        if self._watchful and (witness := self._watch.recheck()) is not None:
            return Request(0, witness.x, RECHECK, witness.constants)
        if self._retries:
            return self._retries.popleft()
        return None if self._untold_retries else self.engine.ask()  # it could propose one of them again

    def _count(self, evaluation: Evaluation) -> None:
        self.evaluations = round(self.evaluations + evaluation.charge, 6)
        self._tariff.learn(evaluation)
        if self._allowances and (evaluation.counted or evaluation.trial):
            values = evaluation.outcome.values
            for output, value in zip(self.problem.outputs_for(len(values)).items, values, strict=False):
                if output.name in self._allowances and math.isfinite(value):
                    self._allowances[output.name] -= value
