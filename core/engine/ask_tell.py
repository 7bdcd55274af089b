"""The ask-and-tell optimizer: a pure function of its seed and of the sequence of asks and tells."""

from __future__ import annotations

import numpy as np

from dfopt.core.arrays import Vector
from dfopt.core.engine.algorithms import make_algorithm
from dfopt.core.engine.confirmation import LEAST_CONFIRMATIONS
from dfopt.core.engine.divergence import Divergence
from dfopt.core.engine.recorder import Best, Recorder
from dfopt.core.engine.starting import Start
from dfopt.core.evidence.history import History, Record
from dfopt.core.methods.protocol import Context, Proposal, Surrogate
from dfopt.core.problem import Outputs, Problem
from dfopt.core.problem.cost import CostOracle
from dfopt.core.problem.outcome import Outcome, Trial
from dfopt.core.problem.outputs import violation
from dfopt.core.problem.variable import refuse_too_many_values
from dfopt.core.settings import Settings
from dfopt.core.space import Space

#: So many proposals in a row that are ruled out end the run.
MAX_RULED_OUT = 3000


class Engine:
    """Proposes points and takes their outcomes in any order, with others pending. No point is proposed twice,
    but under `stochastic`.

    It knows nothing of the budget beyond whether there is one, so raising a limit continues the same sequence.
    """

    def __init__(
        self, problem: Problem, settings: Settings, width: int = 1, surrogate: Surrogate | None = None
    ) -> None:
        for key in ("max_poll_points", "population", "direction_count", "surrogate_evaluations"):
            refuse_too_many_values(key, getattr(settings, key), len(problem.variables))
        self.problem = problem
        space = Space(problem)
        rng = np.random.default_rng(settings.seed)
        history = History(space.dimension, settings.stochastic, problem.front_objectives)
        cost = CostOracle(settings.cost, problem) if settings.cost else None
        self.context = Context(space, settings, history, rng, problem.outputs, width, surrogate, cost)
        self._start: Start | None = Start(self.context, problem.starts)
        self._algorithm = make_algorithm(self.context, problem)
        self._noisy = None
        if settings.stochastic:
            from dfopt.core.engine.noisy import Noisy

            self._algorithm = self._noisy = Noisy(self.context, self._algorithm)
        #: The key of each pending point, by its number.
        self._keys: dict[int, bytes] = {}
        self._divergence = Divergence(self.context)
        self._ended: str | None = None
        self._has_ruled_out = False
        self.trials = 0
        self._recorder = Recorder(self.context, problem)
        #: Under `stochastic`, until the next draw.
        self._belief: Best | None = None

    @property
    def best(self) -> Best | None:
        """Under `stochastic`, the point that is believed best. Of a front, its balanced point."""
        if self._noisy is None:
            return self._recorder.best
        if self._belief is None and self.context.history.best is not None:
            with np.errstate(all="ignore"):
                self._belief = self._believed(*self._noisy.estimate)
        return self._belief

    @property
    def front(self) -> list[Best]:
        return self._recorder.front

    def confirm(self) -> None:
        """Under `stochastic`: the budget is nearly spent, and the rest is to estimate the answer."""
        if self._noisy is not None and not self._noisy.is_confirming:
            with np.errstate(all="ignore"):
                self._noisy.confirm()
            self._belief = None

    @property
    def stop_reason(self) -> str | None:
        """Why there is nothing more to propose, once an `ask` has found so."""
        return self._ended

    def ask(self) -> Trial | None:
        """The next point; or None if the run has ended or a pending point must be told first."""
        context = self.context
        for _ in range(MAX_RULED_OUT):
            if self._ended or (proposal := self._propose()) is None:
                return None
            if (c := self.problem.ruled_out(proposal.x)) is None:
                context.pending[proposal.key] = proposal
                self.trials += 1
                self._keys[self.trials] = proposal.key
                return Trial(self.trials, proposal.x, proposal.origin)
            self._rule_out(proposal, c)
        self._ended = None if context.pending else "converged" if self.best else "ruled_out"
        return None

    def _rule_out(self, proposal: Proposal, c: Vector) -> None:
        self._has_ruled_out = True
        if proposal.x.tobytes() not in self.context.history:  # it may be a repeat, under noise
            with np.errstate(all="ignore"):
                record = self._recorder.rule_out(proposal, c)
                if self.context.space.dimension:
                    self._algorithm.observe(record)

    def _propose(self) -> Proposal | None:
        context = self.context
        context.width = max(context.width, len(context.pending) + 1)  # workers may join in mid-run
        with np.errstate(all="ignore"):
            start = None if self._noisy is not None and self._noisy.is_confirming else self._start
            proposal = None if start is None or start.finished else start.propose()
            if proposal is not None or (start is not None and not start.finished):
                reason = "all_failed"
            elif context.space.dimension == 0 and self._noisy is not None:
                self._noisy.confirm(2 * LEAST_CONFIRMATIONS)
                proposal, reason = self._noisy.propose(), "all_fixed"
            elif context.space.dimension == 0:
                reason = "all_fixed"
            elif self._divergence.is_unbounded:
                reason = "unbounded"
            else:
                self._start = None
                proposal, reason = self._algorithm.propose(), "converged"
        if proposal is None:
            is_barred = self._has_ruled_out and not context.draws.total
            self._ended = None if context.pending else "ruled_out" if is_barred else reason
        return proposal

    def screen(self, outcome: Outcome) -> Outcome:
        """The outcome as the optimizer will count it: a failure if its numbers are unfit."""
        outputs, expected = self._outputs_for(outcome), self.context.history.residual_count
        if not outputs.residuals and outcome.curves is not None and expected not in (0, len(outcome.curves)):
            return Outcome((), "wrong output count", f"expected {expected} residuals, got {len(outcome.curves)}")
        return outputs.screen(outcome)

    def fits(self) -> list[tuple[Vector, Vector]]:
        """Each point whose residuals are known, and those."""
        history = self.context.history
        return [(np.frombuffer(history.key_of(row)), residuals) for row, residuals in history.residuals.items()]

    def tell(self, trial: Trial, outcome: Outcome) -> None:
        proposal = self.context.pending.pop(self._keys.pop(trial.number))
        self._record(proposal.x, proposal.z, outcome)

    def absorb(self, x: Vector, outcome: Outcome) -> None:
        """Take an evaluation that was not asked for. One outside the space is passed over, as is an exact repeat."""
        context = self.context
        key = x.tobytes()
        is_news = self._noisy is not None or (key not in context.history and key not in context.pending)
        if is_news and context.space.admits(x):
            self._record(x, context.space.encode(x, context.history.best and context.best.z), outcome)

    def _outputs_for(self, outcome: Outcome) -> Outputs:
        return self.context.outputs or self.problem.outputs_for(len(outcome.values))

    def _record(self, x: Vector, z: Vector, outcome: Outcome) -> None:
        context = self.context
        outputs = self._outputs_for(outcome)
        outcome = outputs.screen(outcome)
        context.draws.total += 1
        with np.errstate(all="ignore"):
            if (known := context.history.find(x.tobytes())) is not None:
                self._repeat(known, outputs, outcome)
                return
            before, record = context.history.best, self._recorder.add(x, z, outcome, outputs)
            if self._noisy is not None:
                context.draws.outputs[record.row], self._belief = [outcome.values], None
            if context.history.best is not before:
                self._divergence.follow_best()
            if context.space.dimension:
                self._algorithm.observe(record)

    def _repeat(self, known: Record, outputs: Outputs, outcome: Outcome) -> None:
        assert self._noisy is not None
        history, draws = self.context.history, self.context.draws
        if outcome.failure:
            draws.failures[known.row] = draws.failures.get(known.row, 0) + 1
        elif not known.failed:
            draws.repeat(history, known.row, np.append(*outputs.standard_form(outcome.values)))
            draws.outputs[known.row].append(outcome.values)
        self._noisy.count_draw()
        self._belief = None

    def _believed(self, row: int, means: Vector, standard_error: float) -> Best:
        outputs = self.context.outputs
        assert outputs is not None
        values = outputs.from_standard_form(means[0], means[1:], np.mean(self.context.draws.outputs[row], axis=0))
        x, excess = np.frombuffer(self.context.history.key_of(row)), violation(outputs.standard_form(values)[1])
        return Best.of(x, values, outputs, excess, standard_error)
